"""Import paths of earlier releases, which programs and pickles still use.

`epilib.plots` and `epilib.graph_plots` are also the short names that the book uses.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

from .declaration.unsupported import reason_against

#: For each old module of `epilib`, the one that does its job now. Any other module of `engine` is
#: in `solvers.engine`, under the same name.
MOVED = {
    "algebra": "analysis.algebra",
    "checks": "declaration.checks",
    "critical": "thresholds.critical",
    "diagram": "figures.diagram",
    "diagram_layout": "figures.diagram_layout",
    "engine.gillespie": "solvers.engine.schemes.gillespie",
    "engine.underflow": "solvers.engine.subnormal",
    "equations": "declaration.equations",
    "equilibria": "analysis.equilibria",
    "estimates": "solvers.estimates",
    "families": "declaration.families",
    "graph_plots": "figures.graph_plots",
    "graphs": "analysis.graphs",
    "grid": "solvers.steps",
    "inputs": "declaration.inputs",
    "invasion": "thresholds.invasion",
    "lyapunov": "thresholds.lyapunov",
    "model": "declaration.model",
    "ode": "solvers.ode",
    "parameters": "declaration.parameters",
    "plots": "figures.plots",
    "rates": "declaration.rates",
    "reproduction": "analysis.reproduction",
    "results": "solvers.results",
    "simulation": "solvers.simulation",
    "solvers.engine.legs": "solvers.engine.segments",
    "system": "analysis.system",
    "terms": "declaration.terms",
    "theorems": "thresholds.theorems",
    "theorems.report": "thresholds.theorems.report",
    "theorems.seir": "thresholds.theorems.seir",
    "theorems.sir": "thresholds.theorems.sir",
    "theorems.sis": "thresholds.theorems.sis",
    "theorems.typeset": "thresholds.theorems.typeset",
    "theorems.vital_sir": "thresholds.theorems.vital_sir",
}
#: The old package `engine` is a module of its own, since it and `solvers.engine` do not agree on
#: what `gillespie` and `underflow` are.
_ENGINE = "epilib.engine"


def _new_path(name: str) -> str | None:
    """Return where a module is now, if its name is an old one."""
    package, _, rest = name.partition(".")
    if package != "epilib":
        return None
    if rest in MOVED:
        return f"epilib.{MOVED[rest]}"
    if name.startswith(f"{_ENGINE}."):
        moved = f"epilib.solvers.{rest}"
        return moved if find_spec(moved) else None
    return None


class _Redirect(MetaPathFinder, Loader):
    """Makes an old path import the very module that has the new one."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name == _ENGINE:
            return ModuleSpec(name, self, is_package=True)
        return ModuleSpec(name, self) if _new_path(name) else None

    def exec_module(self, module: ModuleType) -> None:
        if new := _new_path(module.__name__):
            sys.modules[module.__name__] = import_module(new)
        else:
            vars(module)["__getattr__"] = partial(attribute, package=_ENGINE)


def attribute(name: str, package: str = "epilib") -> ModuleType:
    """Return ``<package>.<name>`` for an old module that has not been imported yet."""
    path = f"{package}.{name}"
    if path != _ENGINE and not _new_path(path):
        message = f"module {package!r} has no attribute {name!r}"
        if reason := reason_against(name):  # such as epilib.Delay
            message += f"; {reason}"
        raise AttributeError(message)
    return import_module(path)


sys.meta_path.insert(0, _Redirect())
