"""The workbench: its scripts, its menu of models, and "Edit the model" on the other pages."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from ... import ROOT
from ...notebooks.execution import executed
from ...notebooks.outline import outline
from ...notebooks.pages import Page, figure_of, notebooks, pages
from ..assets import package
from .widgets import STATE, VIEW

SOURCES = ROOT / "book" / "_static" / "workbench"
#: The chapters whose explorers are in the menu: those of the five papers, and three on declaring.
CHAPTERS = (4, 5, 6, 7, 8, 12, 13, 15)
#: The page opens on this chapter's first explorer. A preview executes no other chapter.
OPENING = 12
#: The parts of an explorer's specification that say how it opens.
_KEPT = ("arguments", "settings", "menus", "presets", "preset", "sliders", "views", "seed", "log")


def modules() -> dict[str, str]:
    """Return the text of every module that the page imports, by its path."""
    from epilib.explorers.widget import program_files

    files = program_files()
    for path in sorted(SOURCES.glob("*/*.js")):
        files[f"workbench/{path.relative_to(SOURCES).as_posix()}"] = path.read_text("utf-8")
    files["vendor/jsep.js"] = (package("jsep") / "dist" / "jsep.js").read_text("utf-8")
    return files


def _examples(page: Page) -> Iterator[dict[str, Any]]:
    """Yield an entry of the menu for each explorer of an epidemic in a chapter."""
    notebook = executed(page)
    widgets = notebook.metadata.widgets.get(STATE, {}).get("state", {})
    title, *items = outline(page)
    numbers = {item.label: item.number for item in items if item.kind == "figure"}
    for cell in notebook.cells:
        shown = [output.get("data", {}).get(VIEW) for output in cell.get("outputs", [])]
        for widget in filter(None, shown):
            view, *_ = widgets[widget["model_id"]]["state"]["children"]
            spec = widgets[view.removeprefix("IPY_MODEL_")]["state"]["spec"]
            if spec["declaration"]["infected"]:
                yield {
                    "chapter": f"{page.number}. {title.title}",
                    "title": f"{spec['name']} (Figure {numbers[figure_of(cell)['name']]})",
                    "first": page.number == OPENING,
                    "spec": {key: spec[key] for key in _KEPT},
                }


def _is_built(app: Sphinx) -> bool:
    """Say whether this build has the workbench. The preview of another page has not."""
    is_listed = any(page.name == "workbench" for page in pages())
    return is_listed and app.builder.format == "html" and app.config.book_only in ("", "workbench")


def _add_scripts(app: Sphinx, name: str, template: str, context: dict[str, Any], _: Any) -> None:
    if not _is_built(app):
        return
    if name == "book/workbench":
        app.add_css_file("workbench/workbench.css")
        app.add_js_file("workbench/program.js", defer="defer")
        app.add_js_file("workbench/start.js", defer="defer")
    else:
        app.add_js_file("workbench/edit.js")


def _write(app: Sphinx, error: Exception | None) -> None:
    from epilib.explorers.widget import STATIC

    if error or not _is_built(app):
        return
    numbers = (OPENING,) if app.config.book_only else CHAPTERS
    chapters = [page for page in notebooks() if page.number in numbers]
    program = {
        "loader": (STATIC / "loader.js").read_text("utf-8"),
        "files": modules(),
        "examples": [example for page in chapters for example in _examples(page)],
    }
    static = Path(app.outdir, "_static")
    script = f"globalThis.bookWorkbench = {json.dumps(program)};\n"
    (static / "workbench" / "program.js").write_text(script, encoding="utf-8")
    (static / "vendor").mkdir(exist_ok=True)
    shutil.copyfile(package("jsep") / "LICENSE", static / "vendor" / "jsep.LICENSE.txt")


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", _add_scripts)
    app.connect("build-finished", _write)
