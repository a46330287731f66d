"""No module imports itself in a circle, and an underscore means "this package only".

The direction of imports between packages is `lint-imports`' concern.
"""

import ast
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[1]
NAMED_TUPLES = {"_replace", "_asdict", "_fields", "_make"}


def test_there_is_no_import_circle_even_through_a_function():
    graph = grimp.build_graph("pspf", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)  # or it raises


@cache
def trees(folder):
    files = sorted(folder.rglob("*.py")) if folder.is_dir() else [folder]
    return {file: ast.parse(file.read_text(encoding="utf-8")) for file in files}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in NAMED_TUPLES


def defined(tree):
    """The names that are given a meaning here."""
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Name(name, ast.Store()):
                yield name
            case ast.Attribute(ast.Name("self" | "cls"), name, ast.Store()):
                yield name


def trespasses(tree, package, foreign):
    """Imports of another package's private names, and uses of the `foreign` attributes."""
    for node in ast.walk(tree):
        match node:
            case ast.ImportFrom(module, names, 0):
                paths = [f"{module}.{alias.name}" for alias in names]
            case ast.Import(names):
                paths = [alias.name for alias in names]
            case ast.Attribute(_, name) if name in foreign:
                paths = [f"pspf.?.{name}"]
            case _:
                continue
        for path in paths:
            top, *parts = path.split(".")
            if top == "pspf" and parts[:1] != [package] and any(map(is_private, parts)):
                yield node.lineno, path


PACKAGES = [path for path in (ROOT / "pspf").iterdir() if not path.name.startswith(("_", "py."))]


@pytest.mark.parametrize(
    "folder", sorted([*PACKAGES, ROOT / "examples", ROOT / "dashboard"]), ids=lambda path: path.name
)
def test_nothing_private_is_used_from_outside_its_package(folder, library):
    own = {name for tree in trees(folder).values() for name in defined(tree)}
    found = [
        f"{file.relative_to(ROOT)}:{line} {path}"
        for file, tree in trees(folder).items()
        for line, path in trespasses(tree, folder.stem, library - own)
    ]
    assert not found, "\n".join(found)


@pytest.fixture(scope="module")
def library():
    """Every private name that the library defines."""
    names = {name for tree in trees(ROOT / "pspf").values() for name in defined(tree)}
    return set(filter(is_private, names))


def test_each_kind_of_trespass_is_seen():
    lines = [
        *["from pspf.a._b import c", "from pspf.a import _b", "import pspf.a._b", "run._key"],
        *["from pspf.mine._b import c", "from ._b import c", "run._own", "from pspf.a import b"],
    ]
    found = trespasses(ast.parse("\n".join(lines)), "mine", {"_key"})
    assert sorted(line for line, _ in found) == [1, 2, 3, 4]
