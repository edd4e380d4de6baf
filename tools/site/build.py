"""Build the site, or a preview of one page. Any warning is a failure."""

import gc
import shutil
from pathlib import Path
from typing import Any

import yaml
from jupyter_book.sphinx import build_sphinx
from sphinx.util.console import color_terminal, nocolor

from .. import BUILD, ROOT, ToolError
from ..notebooks.execution import execute_all
from ..notebooks.pages import Page, contents, pages
from .extension.decks.source import deck_files, find_deck
from .extension.decks.writing import write_decks

SITE = BUILD / "html"


def sphinx(output: Path, builder: str = "html", toc: Path | None = None, **settings: Any) -> None:
    """Run Jupyter Book from scratch, so that nothing is left over and no warning is forgotten."""
    shutil.rmtree(output, ignore_errors=True)
    gc.set_threshold(200_000)  # or much of the time goes on searching the pages' trees for garbage
    if not color_terminal():
        nocolor()
    settings |= {
        "external_toc_path": str(toc or ROOT / "_toc.yml"),
        "latex_individualpages": False,
        "nitpicky": True,
    }
    failed = build_sphinx(
        ROOT,
        output,
        doctreedir=output.with_name(f".doctrees-{builder}"),
        noconfig=True,
        path_config=ROOT / "_config.yml",
        confoverrides=settings,
        builder=builder,
        freshenv=True,
        quiet=True,
        warningiserror=True,
        keep_going=True,
    )
    if failed:
        raise ToolError(f"The build failed: mend the warnings above. What it wrote is in {output}")


def book() -> None:
    """Build the whole site."""
    execute_all(pages())
    print("Writing the pages", flush=True)
    sphinx(SITE)
    print(f"The book is built. Open {(SITE / 'index.html').as_uri()}")


def slides(names: list[str]) -> None:
    """Write some decks again, or all, from the pages as they were last built."""
    paths = [find_deck(name) for name in names] or deck_files()
    if not (SITE / "index.html").exists():
        book()
    write_decks(SITE, paths, {})
    for path in paths:
        print(f"Open {(SITE / 'slides' / f'{path.stem}.html').as_uri()}")


def preview(page: Page) -> None:
    """Build one page in a folder of its own. The others are outlines, for its references."""
    execute_all([page])
    folder = BUILD / "preview" / page.name
    folder.mkdir(parents=True, exist_ok=True)
    present = [f"book/{other.name}" for other in pages()]
    toc = contents()
    if toc["root"] not in present:
        toc["root"] = present.pop()
    for part in toc["parts"]:
        part["chapters"] = [entry for entry in part["chapters"] if entry["file"] in present]
    toc["parts"] = [part for part in toc["parts"] if part["chapters"]]
    (folder / "_toc.yml").write_text(yaml.safe_dump(toc), encoding="utf-8")
    try:
        sphinx(folder / "html", toc=folder / "_toc.yml", book_only=page.name)
    finally:
        if (result := folder / "html" / "book" / f"{page.name}.html").exists():
            print(f"Open {result.as_uri()}")
