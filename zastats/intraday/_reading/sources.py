"""What may stand for a file: a name, a folder, a pattern, an open file, a frame, or a list of those."""

from __future__ import annotations

import glob
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from zastats._basics import notices
from zastats._basics.containers import to_pandas

_NO_DATA = re.compile(r"[._~].*|readme.*|licen[cs]e.*|.*\.(json|md|pdf|checksum|md5|sha\d+|ini|db)", re.I)
_BLOCK = 2**22


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    content: Path | pd.DataFrame
    decoded: bool = False  # whether it came as text, and is now in UTF-8


@contextmanager
def opened(given: Any) -> Iterator[list[Source]]:
    """An open file is copied to a temporary one, since it may have to be read twice."""
    with ExitStack() as stack:
        several = isinstance(given, list | tuple | Iterator) and not hasattr(given, "read")
        items = list(given) if several else [given]
        sources = [source for item in items for source in _sources(item, stack)]
        if not sources:
            raise ValueError("The list of files is empty. Check the pattern that made it.")
        seen = set()
        for source in sources:
            if isinstance(source.content, Path):
                if (place := source.content.resolve()) in seen:
                    raise ValueError(f"{source.name} is named twice. Name each file once.")
                seen.add(place)
        yield sources


def _sources(item: Any, stack: ExitStack) -> list[Source]:
    if isinstance(item, str | os.PathLike):
        return [Source(path.name, path) for path in _paths(Path(item).expanduser())]
    if isinstance(frame := to_pandas(item), pd.Series | pd.DataFrame):
        return [Source("The frame", pd.DataFrame(frame))]
    if not hasattr(item, "read"):
        raise ValueError(
            f"path must be the name of a file or a folder, an open file or a frame, not {type(item).__name__}."
        )
    name = getattr(item, "name", None)
    name = Path(name).name if isinstance(name, str | os.PathLike) and name else "The open file"
    path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "copy")
    with path.open("wb") as copy:
        try:
            while block := item.read(_BLOCK):
                copy.write(block.encode() if isinstance(block, str) else block)
        except UnicodeError as error:
            raise ValueError(
                f"{name} was opened as text, which fails ({error}). Open it with 'rb'."
            ) from None
    return [Source(name, path, isinstance(block, str))]


def _paths(path: Path) -> list[Path]:
    if path.is_dir():
        inside = sorted(entry for entry in path.iterdir() if not _NO_DATA.fullmatch(entry.name))
        found, remedy = [entry for entry in inside if entry.is_file()], f"a pattern like '{path}/**/*.csv'"
        if not found:
            raise ValueError(f"The folder {path} has no files of data. For folders within it, pass {remedy}.")
        if len(found) < len(inside):
            notices.warn(f"The folders within {path} are not read. For them, pass {remedy}.", UserWarning)
        return found
    if path.exists() or not re.search(r"[*?\[]", str(path)):
        return [path]
    found = [Path(name) for name in sorted(glob.glob(str(path), recursive=True)) if os.path.isfile(name)]
    if not found:
        raise FileNotFoundError(2, "No file matches the pattern", str(path))
    return found
