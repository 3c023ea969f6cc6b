"""A file's bytes, unpacked. What a file is, is told from its bytes and not from its name."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

MAX_BYTES = 2**32  # of what is held in memory
_CHUNK = 2**22
_ZIP = b"PK\x03\x04"
_KINDS = {b"PAR1": "parquet", b"ARROW1": "feather", b"FEA1": "feather", _ZIP: "excel"}


def _zstd(stream: BinaryIO) -> Any:
    import pyarrow

    return pyarrow.CompressedInputStream(stream, "zstd")


_PACKED: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _zstd,
}


class File:
    """`kind` is "csv", "excel", "parquet" or "feather"."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self.name = path, name
        with self._unpacked() as stream:
            start = stream.read(8)
        if start.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError(f"{name} is an old or encrypted Excel file. Save it as .xlsx or as CSV.")
        self.kind = next((kind for mark, kind in _KINDS.items() if start.startswith(mark)), "csv")

    def blocks(self) -> Iterator[bytes]:
        with self._unpacked() as stream:
            while block := stream.read(_CHUNK):
                yield block

    def whole(self) -> Any:
        """A binary file in which a reader can jump about. Packed content is measured before any of it is kept."""
        with self._unpacked() as stream:
            if isinstance(stream, io.BufferedReader):
                return self._path.open("rb")
            return self._in_memory(self.blocks)

    def _in_memory(self, blocks: Callable[[], Iterator[bytes]]) -> io.BytesIO:
        size = 0
        for block in blocks():
            refuse_large(size := size + len(block), self.name)
        return io.BytesIO(b"".join(blocks()))

    def _decompressed(self, stack: ExitStack) -> Any:
        stream = stack.enter_context(self._path.open("rb"))
        start = stream.peek(8)
        unpack = next((unpack for mark, unpack in _PACKED.items() if re.match(mark, start)), None)
        return stack.enter_context(unpack(stream)) if unpack else stream

    def _decompressed_blocks(self) -> Iterator[bytes]:
        with ExitStack() as stack:
            stream = self._decompressed(stack)
            while block := stream.read(_CHUNK):
                yield block

    @contextmanager
    def _unpacked(self) -> Iterator[Any]:
        self._path.open("rb").close()  # a file that cannot be opened keeps the system's error
        try:
            with ExitStack() as stack:
                is_zip, stream = self._decompressed(stack).read(4) == _ZIP, self._decompressed(stack)
                if is_zip:
                    plain = isinstance(stream, io.BufferedReader)
                    stream = stream if plain else self._in_memory(self._decompressed_blocks)
                    stream = self._from_archive(stream, stack)
                yield stream
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError) as error:
            raise ValueError(f"{self.name} cannot be unpacked ({error}). Fetch or save it again.") from None

    def _from_archive(self, stream: Any, stack: ExitStack) -> Any:
        """Its only file. A workbook is an archive too, and stays one."""
        archive = stack.enter_context(zipfile.ZipFile(stream))
        if "xl/workbook.xml" in archive.namelist():
            stream.seek(0)
            return stream
        members = [
            name
            for name in archive.namelist()
            if not (name.endswith("/") or PurePosixPath(name).name.startswith("."))
        ]
        if len(members) != 1:
            raise ValueError(
                f"{self.name} holds {len(members)} files, not one. Unpack it, and read the folder or one of them."
            )
        return stack.enter_context(archive.open(members[0]))


def refuse_large(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"{name} holds more than {MAX_BYTES / 2**30:g} GiB to keep in memory. Choose fewer rows with symbol or "
            "keep, or split it by month."
        )
