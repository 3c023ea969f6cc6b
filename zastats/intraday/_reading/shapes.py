"""Reads digits from millions of texts at once. Texts that differ only in their digits have them in the same places."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from zastats._basics.types import Integers

_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_AT_ONCE = 2**16
Span = tuple[int, int]


class Alike(NamedTuple):
    shape: str  # a character for each byte, with 0 for every digit
    rows: Any
    chars: np.ndarray  # rows by bytes

    def number(self, span: Span) -> Integers:
        """0 for a group that did not match."""
        total = np.zeros(len(self.chars), dtype=np.int64)
        for place in range(*span):
            total *= 10
            total += self.chars[:, place] - 48
        return total

    def fraction(self, span: Span, digits: int) -> Integers:
        """The first `digits` decimals, as a whole number."""
        count = min(span[1] - span[0], digits)
        return self.number((span[0], span[0] + count)) * 10 ** (digits - count)

    def texts(self, span: Span) -> tuple[Integers, list[str]]:
        """Each row's place in a list of the texts within `span`."""
        width, part = span[1] - span[0], np.ascontiguousarray(self.chars[:, slice(*span)])
        coded = pa.Array.from_buffers(
            pa.binary(width), len(part), [None, pa.py_buffer(part)]
        ).dictionary_encode()
        return coded.indices.to_numpy(), [
            text.decode(errors="replace") for text in coded.dictionary.to_pylist()
        ]


def by_shape(texts: Any) -> Iterator[Alike]:
    """`texts` is a chunked array of strings. They are trimmed, and empty ones passed over."""
    first = 0
    for chunk in texts.chunks:
        for start in range(0, len(chunk), _AT_ONCE):
            part = chunk.slice(start, _AT_ONCE)
            offsets, data = _buffers(part)
            buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data.tobytes().translate(_ZEROS))]
            coded = pa.Array.from_buffers(pa.binary(), len(part), buffers).dictionary_encode()
            codes = coded.indices.to_numpy()
            groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
            for shape, rows in zip(coded.dictionary.to_pylist(), groups, strict=True):
                if trimmed := shape.strip():
                    own = data if len(groups) == 1 else _buffers(part.take(rows))[1]
                    chars = own.reshape(len(rows), -1)[:, len(shape) - len(shape.lstrip()) :]
                    yield Alike(trimmed.decode("latin-1"), first + rows, chars)
            first += len(part)


def _buffers(part: Any) -> tuple[np.ndarray, np.ndarray]:
    offsets = np.frombuffer(part.buffers()[1], np.int32)[part.offset : part.offset + len(part) + 1]
    return offsets - offsets[0], np.frombuffer(part.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]
