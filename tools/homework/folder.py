"""Write the files where no key can be published, and lose nothing that the lecturer has changed."""

import hashlib
import itertools
import json
import re
from collections.abc import Mapping
from pathlib import Path

from .. import ROOT, ToolError

#: `sheets` is for the students, and `keys` for the lecturer alone.
PARTS = ("sheets", "keys")
#: The project's folders whose contents reach the site, the wheel or the students.
_PUBLISHED = ("_build", "book", "epilib", "student")
_RECORD = "keys/.written.json"
#: A sheet's number and code, as a sheet, a printed key and a CSV key give them.
_CODE = re.compile(r"\b(\d{1,4})(?: · |</td><td>|,)([B-T]{4})[<,]")


def _is_published(folder: Path) -> bool:
    ours = [(ROOT / name).resolve() for name in _PUBLISHED]
    if folder in ours or not folder.is_dir():
        return folder in ours
    copy_of_site = (folder / "objects.inv").exists() and (folder / "_static").exists()
    handout = (folder / "INSTALL.md").exists() and any(folder.glob("epilib-*.whl"))
    return copy_of_site or handout or any(p.exists() and p.samefile(folder) for p in ours)


def check_private(folder: Path) -> None:
    """Refuse a folder from which the keys would be published."""
    keys = (folder / "keys").resolve()
    for place in (keys, *keys.parents):
        if _is_published(place):
            raise ToolError(
                f"The keys would be inside {place}, which is published or handed out. "
                "Name a folder elsewhere, or leave --folder out."
            )


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _assignment(name: str) -> str:
    """Return the chapter to which a file belongs, as in its name, or "project"."""
    found = re.match(r"\w+/(chapter-\d+|project)", name)
    return found[1] if found else ""


def _values_in(name: str, data: bytes) -> set[tuple[str, ...]]:
    """Return what identifies the values in a file: the sheets' codes, or the projects' numbers."""
    text = data.decode(errors="replace").rpartition("<body>")[2]
    if _assignment(name) == "project":
        lists = re.findall(r'<ul class="values">.*?</ul>', text, re.DOTALL)
        return {tuple(re.findall(r"<span>([^<]+)</span>", each)) for each in lists}
    first_table = text.partition("</table>")[0]  # all of a sheet or of a CSV file
    return set(_CODE.findall(first_table))


def _set_aside(folder: Path, files: Mapping[str, bytes], written: dict[str, str]) -> None:
    """Move away each assignment whose sheets, perhaps handed out, the new key would not match."""
    superseded = set()
    for name, data in files.items():
        path = folder / name
        if path.exists() and _values_in(name, path.read_bytes()) - _values_in(name, data):
            superseded.add(_assignment(name))
    if not superseded:
        return
    places = (folder / "keys" / f"earlier-{n}" for n in itertools.count(1))
    earlier = next(place for place in places if not place.exists())
    for name in list(written):
        path = folder / name
        if _assignment(name) not in superseded or not path.exists():
            continue
        if _digest(path.read_bytes()) == written[name]:  # a changed file stays where it is
            (earlier / name).parent.mkdir(parents=True, exist_ok=True)
            path.rename(earlier / name)
            del written[name]
    names = ", ".join(sorted(superseded))
    print(
        f"The new keys do not match all the sheets that were here for {names}. "
        f"Those sheets and their keys are now in {earlier}"
    )


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write the files, or none if that would replace a changed one: sheets must match their key."""
    try:
        written = dict(json.loads((folder / _RECORD).read_text(encoding="utf-8")))
    except (OSError, TypeError, ValueError):
        written = {}  # then every file that is there counts as the lecturer's
    new = {name: _digest(data) for name, data in files.items()}
    present = {n: _digest((folder / n).read_bytes()) for n in files if (folder / n).exists()}
    changed = [name for name in present if present[name] not in (new[name], written.get(name))]
    if outdated := [name for name in changed if written.get(name) != new[name]]:
        raise ToolError(
            f"Nothing was written, because it would replace your own {', '.join(outdated)} in "
            f"{folder}. Rename or move what you want to keep, or name another --folder."
        )
    for part in PARTS:
        (folder / part).mkdir(parents=True, exist_ok=True)
        ignore = folder / part / ".gitignore"
        rules = ignore.read_bytes() if ignore.exists() else b""
        if rules.split()[-1:] != [b"*"]:  # the last rule wins, in any repository
            ignore.write_bytes(rules + b"\n*\n")
    try:
        _set_aside(folder, {n: files[n] for n in files if n not in changed}, written)
        for name, data in files.items():
            if name in changed:
                print(f"Kept your {name}. For a fresh copy, rename it and run this again.")
            else:
                (folder / name).parent.mkdir(exist_ok=True)
                (folder / name).write_bytes(data)
                written[name] = new[name]
    finally:
        (folder / _RECORD).write_text(json.dumps(written, indent=1), encoding="utf-8")
