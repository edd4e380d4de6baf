"""Read a deck's Markdown file: a title, and a slide under each heading of the second level."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode as Node
from mdit_py_plugins.colon_fence import colon_fence_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.myst_blocks import myst_block_plugin
from mdit_py_plugins.myst_role import myst_role_plugin

from .... import BOOK, ToolError
from ....notebooks.inclusions import with_verdicts
from ....notebooks.myst import directive

FOLDER = BOOK / "slides"
PAUSE = ". . ."


def markdown() -> MarkdownIt:
    """Return a parser of the decks' Markdown. It takes no HTML, so S<I stays as it is typed."""
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    for plugin in (colon_fence_plugin, dollarmath_plugin, myst_block_plugin, myst_role_plugin):
        parser.use(plugin)
    return parser


@dataclass
class Section:
    """The source of one slide."""

    title: str
    #: The labels written above the heading, as in ``(model)=``.
    labels: list[str]
    #: Whether it stands after the lesson, under a second heading of the first level.
    spare: bool
    blocks: list[Node] = field(default_factory=list)

    @property
    def shown(self) -> list[str]:
        """The labels of the things that it takes from the book."""
        boxes = filter(None, map(directive, self.blocks))
        return [box.title for box in boxes if box.name == "show"]

    @property
    def slug(self) -> str:
        return "-".join(re.findall(r"[a-z0-9]+", self.title.lower())) or "slide"


def sections(path: Path) -> list[Section]:
    """Return the slides of a file. The first is the title's."""
    text = with_verdicts(path.read_text(encoding="utf-8-sig"))
    found: list[Section] = []
    labels: list[str] = []
    spare = False
    for node in Node(markdown().parse(text)).children:
        if node.type == "myst_target":
            labels.append(node.content)
        elif node.type == "heading" and node.tag in ("h1", "h2"):
            if found and node.tag == "h1":
                spare = True
            found.append(Section(node.children[0].content, labels, spare))
            labels = []
        elif node.type == "myst_line_comment":
            raise ToolError(f"{path.name}: '%{node.content[:40]}' would be lost. Write \\% there.")
        elif found:
            found[-1].blocks.append(node)
        else:
            break
    if not found:
        raise ToolError(f"{path.name} must begin with its title, as in: # Noise and epidemics")
    found[0].labels.insert(0, "opening")
    return found


def deck_files() -> list[Path]:
    """Return every deck: those of the chapters in order, and then any others."""
    return sorted(FOLDER.glob("*.md"))


def find_deck(name: str) -> Path:
    """Return the deck with this chapter number, name or path."""
    for path in deck_files():
        if path.stem == Path(name).stem or path.stem.startswith(f"{name.zfill(2)}-"):
            return path
    known = ", ".join(path.stem for path in deck_files())
    raise ToolError(f"There is no deck {name!r} in {FOLDER}. Give a number or one of: {known}.")
