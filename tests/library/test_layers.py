"""Each folder of the library imports only from those before it."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import epilib

ROOT = Path(epilib.__file__).parent
LAYERS = [
    "declaration", "analysis", "solvers", "thresholds", "data", "inference", "figures", "explorers",
    "selfcheck", "reference",
]  # fmt: skip
# A method that draws its object loads matplotlib when it is called, and no sooner.
DRAWING = {("declaration/model.py", "figures"), ("inference/results.py", "figures")}


def imports(path):
    package = ".".join(path.relative_to(ROOT.parent).parent.parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_one_way():
    paths = [
        p for p in ROOT.rglob("*.py") if p not in (ROOT / "__init__.py", ROOT / "old_names.py")
    ]
    assert len(paths) > 40
    for path in paths:
        place = path.relative_to(ROOT)
        allowed = LAYERS[: LAYERS.index(place.parts[0].removesuffix(".py")) + 1]
        used = {name.split(".")[1] for name in imports(path) if name.startswith("epilib.")}
        assert {(place.as_posix(), layer) for layer in used - set(allowed)} <= DRAWING


@pytest.mark.parametrize("folder", ["analysis", "thresholds"])
def test_no_import_goes_round_in_a_circle(folder):
    needs = {}
    for path in (ROOT / folder).glob("*.py"):
        own = [name for name in imports(path) if name.startswith(f"epilib.{folder}.")]
        needs[path.stem] = {name.split(".")[2] for name in own}
    assert any(needs.values())
    TopologicalSorter(needs).prepare()  # which raises CycleError, and names the circle
