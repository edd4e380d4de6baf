"""`make homework`: check what was asked for, set the problems, and write the files."""

import sys
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from .. import ToolError
from . import banks, folder, keys, sheets
from .chapters import CHAPTERS, assignment
from .pages import pages
from .projects import projects

MOST_STUDENTS = 1000
_EXAMPLE = (
    "For example: make homework SEED='a few private words' STUDENTS=30\n"
    'Without make: python -m tools homework --seed "a few private words" --students 30'
)


def _chapters(names: Sequence[str]) -> list[int]:
    words = " ".join(names).replace(",", " ").split()
    for word in words:
        if not word.isdecimal() or int(word) not in CHAPTERS:
            raise ToolError(
                f"There is no chapter {word!r}. List numbers from 1 to {CHAPTERS[-1]}, as in "
                'N="6 7" or --chapters 6 7.'
            )
    return sorted(set(map(int, words)) or CHAPTERS)


def _say(text: str) -> None:
    """Print text, with plain letters for subscripts and the like if the output has none."""
    try:
        text.encode(sys.stdout.encoding or "utf-8")
    except UnicodeEncodeError:
        text = unicodedata.normalize("NFKC", text)
    print(text, flush=True)


def files(seed: str, students: int, chapters: Sequence[int]) -> dict[str, bytes]:
    """Return the contents of each file, by its path within the folder."""
    bodies, others, redrawn = {}, {}, []
    for chapter in chapters:
        work, name = assignment(chapter, seed, students), f"chapter-{chapter:02}"
        each_sheet = sheets.sheets(work)
        bodies[f"sheets/{name}.html"] = "\n".join(each_sheet)
        for student, sheet in enumerate(each_sheet, 1):
            bodies[f"sheets/{name}/sheet-{student:03}.html"] = sheet
        bodies[f"keys/{name}-key.html"] = keys.key(work)
        others[f"keys/{name}-key.csv"] = keys.key_csv(work)
        others[f"keys/{name}-moodle.txt"] = banks.moodle(work)
        others[f"keys/{name}-canvas.zip"] = banks.canvas(work)
        _say(work.title)
        redrawn += work.redrawn()
    if redrawn:
        print(
            "If you handed out sheets without parts (a) to (c) from this seed, some had other "
            f"values in {', '.join(redrawn)}. Mark those from the last table of the printed key."
        )
    bodies["sheets/projects.html"], bodies["keys/project-guides.html"] = projects(seed)
    return pages(bodies) | others


def write_homework(seed: str, students: str, chapters: Sequence[str], where: str) -> None:
    # Keyboards differ in how they encode an accent, and make drops a leading space.
    seed = unicodedata.normalize("NFC", seed.strip())
    if not seed:
        raise ToolError(f"Give a seed: any text that students cannot guess.\n{_EXAMPLE}")
    if not students.isdecimal() or not 1 <= int(students) <= MOST_STUDENTS:
        raise ToolError(
            f"Give the number of students, from 1 to {MOST_STUDENTS}; got {students!r}.\n{_EXAMPLE}"
        )
    chosen, place = _chapters(chapters), Path(where).expanduser().resolve()
    try:
        folder.check_private(place)
        place.mkdir(parents=True, exist_ok=True)
        folder.write(place, files(seed, int(students), chosen))
    except OSError as error:
        raise ToolError(
            f"Cannot write {error.filename or place}: {error.strerror}. Close the file if it is "
            "open, or name another --folder, and run this again."
        ) from None
    print(f"Hand out what is in {place / 'sheets'}\nKeep to yourself what is in {place / 'keys'}")
