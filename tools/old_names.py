"""Import paths of earlier releases. epilib has its own table, which set-up cannot import yet."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

#: For each old module of `tools`, the one that does its job now.
MOVED = {
    "assets": "site.assets",
    "build": "site.build",
    "citations": "handouts.citations",
    "copies": "handouts.copies",
    "execution": "notebooks.execution",
    "extension": "site.extension",
    "extension.boxes": "site.extension.boxes",
    "extension.downloads": "site.extension.downloads",
    "extension.mathematics": "site.extension.mathematics",
    "extension.printing": "site.extension.printing",
    "extension.sources": "site.extension.sources",
    "extension.theme": "site.extension.theme",
    "extension.widgets": "site.extension.widgets",
    "guards": "notebooks.guards",
    "outline": "notebooks.outline",
    "pages": "notebooks.pages",
    "pdf": "site.pdf",
    "plain": "handouts.plain",
    "prose": "notebooks.prose",
    "recording": "notebooks.recording",
}


class Redirect(MetaPathFinder, Loader):
    """Makes an old path import the very module that has the new one."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self) if package == "tools" and rest in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        new = MOVED[module.__name__.removeprefix("tools.")]
        sys.modules[module.__name__] = import_module(f"tools.{new}")
