"""The package's imports run down its layers, and what one layer asks of another has a plain name."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import zastats

ROOT = Path(zastats.__file__).parent
# From the top down. The package itself and the command stand above them all.
LAYERS = [
    "_command", "studies", "models", "results", "_likelihood", "forecasting", "graphics", "diagnostics", "estimation",
    "_data", "dynamics", "datasets", "distributions", "intraday", "_engine", "_basics",
]  # fmt: skip


def sources(root):
    """The code of each module. That of a compiled one is its stub, and the imports of its Cython source."""
    found = defaultdict(str)
    for path in sorted(path for path in root.rglob("*") if path.suffix in (".py", ".pyi", ".pyx", ".pxd")):
        text = path.read_text(encoding="utf-8")
        if path.suffix in (".pyx", ".pxd"):
            lines = re.findall(r"(?m)^\s*(?:from (zastats\S*) c?import (\w+)|c?import (zastats\S*))", text)
            text = "\n".join(f"from {a} import {b}" if a else f"import {c}" for a, b, c in lines)
        name = ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__")
        found[name] += text + "\n"
    return {name: ast.parse(text) for name, text in found.items()}


def imports(modules):
    """What each module imports, wherever in it: for types, and inside functions, too."""
    graph = {}
    for name, tree in modules.items():
        found = set()
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{name} has a relative import"
                paths = (f"{node.module}.{alias.name}" for alias in node.names)
                found |= {path if path in modules else node.module for path in paths}
        graph[name] = (found & modules.keys()) - {name}
    return graph


def layer(module):
    part = [*module.split("."), "__main__"][1]
    return -1 if part == "__main__" else LAYERS.index(part)


def upward(graph):
    return sorted((name, other) for name in graph for other in graph[name] if layer(other) < layer(name))


MODULES = sources(ROOT)


def test_no_import_runs_up_the_layers():
    assert {module.split(".")[1] for module in MODULES if "." in module} == {*LAYERS, "__main__"}
    assert upward(imports(MODULES)) == []


def test_no_import_closes_a_circle():
    assert set(TopologicalSorter(imports(MODULES)).static_order()) == MODULES.keys()


@pytest.mark.parametrize(
    "line",
    [
        "from zastats.models import _mem",
        "if TYPE_CHECKING:\n    from zastats.models._mem import MEM",
        "def later():\n    import zastats.models._mem",
        "from zastats import MEM",
    ],
)
def test_such_imports_would_be_seen(line):
    graph = imports(MODULES | {"zastats.dynamics._news": ast.parse(line)})
    assert [name for name, _ in upward(graph)] == ["zastats.dynamics._news"]
    with pytest.raises(ValueError, match="cycle"):
        TopologicalSorter(graph).prepare()


def test_no_layer_reads_a_private_name_of_another():
    defined, read = defaultdict(set), set()
    for name, tree in MODULES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined[layer(name)].add(node.name)
            elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
                defined[layer(name)].add(getattr(node, "id", None) or node.attr)
            elif isinstance(node, ast.Attribute) and f"{name}.{node.attr}" not in MODULES:
                read.add((name, node.attr))
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("zastats"):
                read |= {(name, a.name) for a in node.names if f"{node.module}.{a.name}" not in MODULES}
    private = {(name, attribute) for name, attribute in read if re.fullmatch(r"_[^_].*", attribute)}
    of_libraries = {"_replace", "_fields", "_asdict", "_filename"}  # named tuples, and a zone of dateutil
    assert {pair for pair in private if pair[1] not in defined[layer(pair[0])] | of_libraries} == set()


def test_no_two_classes_share_a_name():
    names = [node.name for tree in MODULES.values() for node in tree.body if isinstance(node, ast.ClassDef)]
    assert sorted(name for name in set(names) if names.count(name) > 1) == []


def test_no_test_module_imports_another():
    paths = Path(__file__).parent.rglob("*.py")
    assert [path for path in paths if re.search(r"(?m)^\s*(from|import) \S*test_\w+", path.read_text())] == []
