"""Parse the command line. Only the standard library may be imported until set-up is done."""

import argparse
import io
import sys

from . import ToolError, environment


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="python -m tools", description="Build and test the book.")
    add = top.add_subparsers(dest="command", required=True, metavar="command").add_parser
    add("book", help="build the site in _build/html")
    add("test", help="test the notebooks and the library, build the site and test its pages")
    add("lint", help="run ruff and mypy")
    add("pdf", help="make _build/book.pdf (needs TeX)")
    add("benchmark", help="time the simulator beside other libraries")
    lab = add("lab", help="open working copies in JupyterLab, which gets any other option")
    lab.add_argument("--folder", default="lab", help="where the copies go (default: lab)")
    lab.add_argument("--write-only", action="store_true", help="do not start JupyterLab")
    student = add("student", help="write the notebooks without their solutions")
    student.add_argument("--folder", default="student", help="where they go (default: student)")
    homework = add("homework", help="write problem sheets, their key and question banks")
    homework.add_argument("--seed", default="", help="any private text; it fixes every number")
    homework.add_argument("--students", default="", help="how many students there are")
    homework.add_argument("--chapters", nargs="*", default=[], help="their numbers (default: all)")
    homework.add_argument("--folder", default="homework", help="where they go (default: homework)")
    chapter = add("chapter", help="build a quick preview of one page")
    chapter.add_argument("page", help="a chapter's number or a page's name (make chapter N=6)")
    chapter.add_argument("--refresh", action="store_true", help="store its outputs as well")
    slides = add("slides", help="write decks again, from book/slides, into the built site")
    slides.add_argument("decks", nargs="*", help="chapter numbers or names (default: all)")
    refresh = add("refresh", help="execute notebooks and store their text outputs")
    refresh.add_argument("pages", nargs="*", help="chapter numbers or names (default: all)")
    return top


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036  (nothing has checked it yet)
        sys.exit(
            f"The book needs Python 3.11 or later, and this is {sys.version.split()[0]}. "
            "Name another, as in: make book PYTHON=python3.12"
        )
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # on Windows, piped output has no Greek letters
            stream.reconfigure(errors="backslashreplace")
    options, rest = parser().parse_known_args()
    if rest and options.command not in ("lab", "benchmark"):
        parser().error(f"unrecognised arguments: {' '.join(rest)}")
    options.rest = rest
    try:
        environment.prepare()
        if not environment.inside():
            environment.hand_over("-m", "tools", *sys.argv[1:])
        from . import commands

        getattr(commands, options.command)(options)
    except ToolError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Interrupted.")


if __name__ == "__main__":
    main()
