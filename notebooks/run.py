"""Executes the notebooks, or those named. A warning fails one. With --write, each is stored with its new output."""

import argparse
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import nbformat
from nbclient import NotebookClient


def execute(path, write):
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": path.parent}}
    NotebookClient(notebook, timeout=300, record_timing=False, resources=resources).execute()
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr" and "Warning" in output.text:
                raise RuntimeError(f"{path.name} gave a warning:\n{output.text}")
    if write:
        nbformat.write(notebook, path)
    print(f"{path.name} ran", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, default=sorted(Path(__file__).parent.glob("*.ipynb")))
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    os.environ.pop("MPLBACKEND", None)  # any backend but the kernel's own leaves the figures out
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(partial(execute, write=arguments.write), arguments.paths))
