"""A file's content, unpacked and decoded. What a file is, is told from its bytes and not from its name."""

from __future__ import annotations

import codecs
import contextlib
import gzip
import importlib
import io
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

MAX_BYTES = 2**32
_CHUNK = 2**26
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def load(path: Path) -> tuple[bytes, str]:
    """The unpacked content, and its kind: "csv", "excel" or "parquet"."""
    _refuse_large(path.stat().st_size, path)
    data = path.read_bytes()
    try:
        if data.startswith(b"\x1f\x8b"):
            packed = data
            data = _unpack(lambda: gzip.GzipFile(fileobj=io.BytesIO(packed)), path)
        if data.startswith(b"PK\x03\x04") and not _is_workbook(data):
            archive = zipfile.ZipFile(io.BytesIO(data))
            member = _only_member(archive, path)
            data = _unpack(lambda: archive.open(member), path)
        if data.startswith(b"PK\x03\x04") and _is_workbook(data):
            _refuse_large(sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()), path)
            return data, "excel"
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise ValueError(f"{path.name} cannot be unpacked ({error}). Fetch or save it again.") from None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path.name} is an old or encrypted Excel file. Save it as .xlsx or as CSV.")
    return data, "parquet" if data.startswith(b"PAR1") else "csv"


def require(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise ImportError(
            f"Reading {extra.title()} files needs {package}: run `pip install {package}`."
        ) from None


def to_utf8(data: bytes, encoding: str | None, name: str) -> tuple[bytes, bool]:
    """The text in UTF-8, with every line ended by a line feed, and whether its code page was presumed."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_codec(data)
    if codec is not None:
        try:
            data = data.decode(codec).encode()
        except (UnicodeError, LookupError) as error:
            raise ValueError(
                f"{name} cannot be read as {codec} ({error}). Name its code page, as with encoding='cp1250'."
            ) from None
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise ValueError(
            f"{name} holds binary data at line {line}. It must be CSV or TSV (plain, gzip or zip), Parquet or Excel."
        )
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a")  # the end-of-file mark of old Windows tools
    return data if data.endswith(b"\n") else data + b"\n", not encoding and codec in ("cp1252", "latin-1")


def _unmarked_codec(data: bytes) -> str | None:
    """None for UTF-8. Code pages agree on digits and separators, so the Western one serves for all."""
    head = data[:200]
    for codec, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return codec
    if data.isascii():
        return None
    for codec in ("utf-8", "cp1252"):
        with contextlib.suppress(UnicodeDecodeError):
            data.decode(codec)
            return None if codec == "utf-8" else codec
    return "latin-1"


def _is_workbook(data: bytes) -> bool:
    return "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()


def _only_member(archive: zipfile.ZipFile, path: Path) -> str:
    members = [
        name
        for name in archive.namelist()
        if not (name.endswith("/") or PurePosixPath(name).name.startswith("."))
    ]
    if len(members) != 1:
        raise ValueError(f"{path.name} holds {len(members)} files, not one. Unpack it, and read one of them.")
    return members[0]


def _unpack(opener: Callable[[], Any], path: Path) -> bytes:
    """Large content is measured before any of it is kept."""
    with opener() as stream:
        data = stream.read(_CHUNK)
        size = len(data)
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            _refuse_large(size, path)
    if size > len(data):
        with opener() as stream:
            data = stream.read()
    return data


def _refuse_large(size: int, path: Path) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"{path.name} holds more than {MAX_BYTES / 2**30:g} GiB. Split it by symbol or by month."
        )
