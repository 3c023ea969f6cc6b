"""Reads the members of an archive that anyone may have written, in memory proportional to the archive's size."""

from __future__ import annotations

import json
import math
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np

DOCUMENT = "zastats.json"
LEVEL = 1  # of the compression. It shrinks nothing, not even zeros, by a factor of more than 230.
MAX_DEPTH = 200
_MAX_EXPANSION, _SMALL = 300, 2**24  # a file may expand to `_SMALL` bytes, however well it was compressed
_VALUES_PER_BYTE, _FEW = 8, 10**6  # and likewise to values of JSON, each of which costs up to 100 bytes
_MARKS = b",[{"  # one comes before each value
_CHUNK = 2**18


@dataclass(frozen=True)
class ArrayOutline:
    """What an array's header says."""

    shape: tuple[int, ...]
    dtype: np.dtype


class Unpacker:
    """`size` is that of all the members, expanded."""

    def __init__(self, file: IO[bytes]) -> None:
        self._archive, self._packed = zipfile.ZipFile(file), file.seek(0, os.SEEK_END)
        self.size = sum(member.file_size for member in self._archive.infolist())

    def document(self) -> Any:
        """None if the archive has none."""
        if DOCUMENT not in self._archive.namelist():
            return None
        if self.size > _SMALL + _MAX_EXPANSION * self._packed:
            raise ValueError(f"its {self._packed:,} bytes would expand to {self.size:,}")
        with self._open(DOCUMENT) as member:
            chunks = compacted(
                iter(partial(member.read, _CHUNK), b""), _FEW + _VALUES_PER_BYTE * self._packed
            )
            return json.loads(b"".join(chunks).decode())

    def header(self, number: int) -> ArrayOutline:
        """Refuses one that does not account for exactly the bytes that follow it."""
        name = f"{number}.npy"
        with self._open(name) as member:
            if np.lib.format.read_magic(member) != (1, 0):
                raise ValueError(f"{name} has an unknown header")
            shape, _, dtype = np.lib.format.read_array_header_1_0(member)
            size = self._archive.getinfo(name).file_size - member.tell()
        if dtype.kind not in "biufmMU" or not dtype.itemsize:
            raise ValueError(f"{name} holds values of the type {dtype}")
        if not all(0 <= side <= self.size for side in shape) or math.prod(shape) * dtype.itemsize != size:
            raise ValueError(f"{name} claims the shape {shape}, but holds {size:,} bytes")
        return ArrayOutline(shape, dtype)

    def array(self, number: int) -> np.ndarray:
        """Read-only, in this machine's byte order."""
        dtype = self.header(number).dtype.newbyteorder("=")
        with self._open(f"{number}.npy") as member:
            values = np.asarray(np.lib.format.read_array(member, allow_pickle=False), dtype, order="C")
        values.flags.writeable = False
        return values

    def _open(self, name: str) -> IO[bytes]:
        """Under the other methods, zipfile puts no bound on what one read expands to."""
        if self._archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{name} is compressed by another method than deflate")
        return self._archive.open(name)


def method_for(document: bytes) -> int:
    """The compression under which `Unpacker` will take it: none, if it has too many values that repeat."""
    for _ in compacted(document[first : first + _CHUNK] for first in range(0, len(document), _CHUNK)):
        pass
    spare = sum(map(document.count, _MARKS)) - _FEW
    dense = spare > 0 and spare > _VALUES_PER_BYTE * len(zlib.compress(document, LEVEL)) / 2
    return zipfile.ZIP_STORED if dense else zipfile.ZIP_DEFLATED


def compacted(chunks: Iterable[bytes], values: float = math.inf) -> Iterator[bytes]:
    """JSON without the indentation of its lines. Refuses deep nesting, padding, and more than so many values."""
    depth, quoted, held = 0, False, b""
    for chunk in chunks:
        text = held + chunk
        masked = text.replace(b"\\\\", b"__").replace(b'\\"', b"__")
        end = len(text) - masked.endswith(b"\\")  # that escape goes on in the next chunk
        codes, held = np.frombuffer(masked, np.uint8, end), text[end:]
        if not end:
            continue
        inside = np.logical_xor.accumulate(codes == ord('"')) ^ quoted
        syntax = codes[~inside]
        if (values := values - np.isin(syntax, list(_MARKS)).sum()) < 0:
            raise ValueError("it has more values than a file of its size can")
        brackets = syntax[np.isin(syntax, list(b"[]{}"))]
        depths = depth + np.r_[0, np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum()]
        if depths.max() > MAX_DEPTH:
            raise ValueError(f"its values are nested more than {MAX_DEPTH} deep")
        depth, quoted, blank = int(depths[-1]), bool(inside[-1]), (codes <= ord(" ")) & ~inside
        padding = blank & np.r_[False, blank[:-1]]
        if padding.sum() > 10 * MAX_DEPTH * (1 + end - padding.sum()):
            raise ValueError("it is padded with blanks")
        yield np.frombuffer(text, np.uint8, end)[~padding].tobytes()
    yield held
