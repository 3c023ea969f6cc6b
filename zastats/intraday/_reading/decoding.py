"""Text in any encoding, as pieces of UTF-8 that hold whole lines."""

from __future__ import annotations

import codecs
import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from zastats.intraday._reading.files import File

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ("utf-8", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gb18030", "big5", "cp932", "cp949")
_LONGEST_LINE = 2**24
_LINES_IN_A_FIELD = 100


class Text:
    """`names` are those that the user expects in the header. They can tell the code page."""

    def __init__(self, file: File, encoding: str | None, names: Sequence[str]) -> None:
        self._file, self.name = file, file.name
        with contextlib.closing(file.blocks()) as blocks:  # type: ignore[type-var]
            start = next(blocks, b"")[:100_000]
        marked = next((codec for mark, codec in _MARKS if start.startswith(mark)), None)
        self._codec = marked or encoding or _utf16(start) or _spelling(start, names)
        self.code_page_presumed = False

    def pieces(self) -> Iterator[bytes]:
        """A line may end in either way, or both. No piece ends within a quoted field."""
        try:
            for number, piece in enumerate(self._whole_lines()):
                if not piece.isascii():
                    piece = self._checked(piece if number else piece.removeprefix(codecs.BOM_UTF8))
                yield piece
        except (UnicodeError, LookupError) as error:
            raise ValueError(
                f"{self.name} cannot be read as {self._codec} ({error}). "
                "Name its code page, as with encoding='cp1250'."
            ) from None

    def _blocks(self) -> Iterator[bytes]:
        if self._codec in (None, "utf-8"):
            return self._file.blocks()
        b"a".decode(self._codec, "ignore")  # refuses the codecs that are not for text
        return (text.encode() for text in codecs.iterdecode(self._file.blocks(), self._codec))

    def _whole_lines(self) -> Iterator[bytes]:
        rest = b""
        for block in self._blocks():
            cut = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
            if not cut:
                rest += block
                if len(rest) > _LONGEST_LINE:
                    raise ValueError(
                        f"{self.name} has a line of over 16 MB, so it is no table. Check the file."
                    )
                continue
            piece, rest = b"".join([rest, memoryview(block)[:cut]]), block[cut:]
            if (cut := _outside_quotes(piece)) < len(piece):
                piece, rest = piece[:cut], piece[cut:] + rest
            yield piece
        if rest := rest.rstrip(b"\x1a"):  # the end-of-file mark of old Windows tools
            yield rest if rest.endswith(b"\n") else rest + b"\n"

    def _checked(self, piece: bytes) -> bytes:
        """Code pages agree on digits and separators, so the Western one serves for all that are not named."""
        try:
            piece.decode()
            return piece
        except UnicodeDecodeError:
            if self._codec:
                raise
        self.code_page_presumed = True
        with contextlib.suppress(UnicodeDecodeError):
            return piece.decode("cp1252").encode()
        return piece.decode("latin-1").encode()


def count(piece: bytes, char: bytes) -> int:
    """Several times faster than the method of bytes, and lets other threads run."""
    return int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord(char)))


def _outside_quotes(piece: bytes) -> int:
    """The end of the last line that leaves no quotation mark open, if one of the last few does."""
    end = len(piece)
    marks = count(piece, b'"') if b'"' in piece else 0
    for _ in range(_LINES_IN_A_FIELD):
        if marks % 2 == 0:
            return end or len(piece)
        start = piece.rfind(b"\n", 0, max(end - 1, 0)) + 1
        marks, end = marks - piece.count(b'"', start, end), start
    return len(piece)


def _utf16(start: bytes) -> str | None:
    head = start[:200]
    for codec, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return codec
    return None


def _spelling(start: bytes, names: Sequence[str]) -> str | None:
    """The first code page in which all the names occur, if ASCII cannot spell them."""
    foreign = [name.casefold() for name in names if not name.isascii()]
    for codec in _CODE_PAGES if foreign else ():
        if all(map(start.decode(codec, "replace").casefold().__contains__, foreign)):
            return codec
    return None
