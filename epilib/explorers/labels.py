"""Labels for the browser: plain text, or a symbol with a superscript, a subscript and a tail."""

import re
import unicodedata

from ..declaration.equations import symbol
from ..declaration.model import Model

Label = str | tuple[str, str, str, str]

_STYLES = re.compile(r"\\(mathrm|mathit|text|operatorname|[,;!])")  # fonts and spaces in TeX
_COMMAND = re.compile(r"\\([A-Za-z]+) ?")
# "_" or "^", and then one character or a group in braces, which may hold further groups.
_SCRIPT = re.compile(r"(?<!\\)([_^])(\{(?:[^{}]|\{[^{}]*\})*\}|.)")
_SAFE_IN_MATHTEXT = re.compile(r"[0-9A-Za-zα-ωΑ-Ω,]*")
_SUBSCRIPT_DIGITS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def _greek(command: re.Match[str]) -> str:
    """Return the Greek letter for a TeX command. Raise KeyError if it names none."""
    word = command[1].removeprefix("var").replace("ambda", "amda")  # as Unicode spells it
    case = "CAPITAL" if word[:1].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {case} LETTER {word}")


def _without_braces(tex: str) -> str:
    return re.sub(r"[{}\\]", "", tex)


def symbol_label(model: Model, name: str, index: str = "", tail: str = "") -> Label:
    """Return the symbol that the model's equations use, or the name if its TeX is elaborate.

    `index` is a subscript for the group, and `tail` is plain text to follow, such as "(0)".
    """
    tex = _STYLES.sub("", symbol(model, name, index))
    try:
        tex = _COMMAND.sub(_greek, tex)
    except KeyError:
        return name, "", index, tail
    scripts: dict[str, list[str]] = {"^": [], "_": []}
    for mark, script in _SCRIPT.findall(tex):
        scripts[mark].append(_without_braces(script))
    base = _without_braces(_SCRIPT.sub("", tex))
    return base, ",".join(scripts["^"]), ",".join(scripts["_"]), tail


def group_index(groups: list[int], count: int) -> str:
    """Return consecutive groups as a subscript: "2–4" for [1, 2, 3]; "" if they are all `count`."""
    if len(groups) == count:
        return ""
    if len(groups) == 1:
        return f"{groups[0] + 1}"
    return f"{groups[0] + 1}–{groups[-1] + 1}"


def followed(label: Label, more: str) -> Label:
    """Return a label with some more text after it."""
    if isinstance(label, str):
        return label + more
    base, above, below, tail = label
    return base, above, below, tail + more


def plain(label: Label) -> str:
    """Return a label as one line of text."""
    if isinstance(label, str):
        return label
    text, above, below, tail = label
    if below.isdigit():
        text += below.translate(_SUBSCRIPT_DIGITS)
    elif below:
        text += f"_{below}"
    if above:
        text += f"^{above}"
    return text + tail


def mathtext(label: Label) -> str:
    """Return a label for matplotlib. Text stays text, even with dollar signs in it."""
    if isinstance(label, str):
        return label.replace("$", r"\$")
    formula, above, below, tail = label
    if len(formula) > 1 or not _SAFE_IN_MATHTEXT.fullmatch(formula + above + below):
        return mathtext(plain(label))
    if above:
        formula += f"^{{{above}}}"
    if below:
        formula += f"_{{{below}}}"
    return f"${formula}${tail}"
