"""Find the symbols in the checker's plain text, such as ``sigma_k^2 <= beta_kk / S0_k``."""

import re
from html import escape

Symbol = tuple[str, str, str, str]  # a letter, its superscript, its subscript, and what follows

_GREEK = {"beta": "β", "gamma": "γ", "kappa": "κ", "lambda": "λ", "mu": "μ", "sigma": "σ"}
_NOUGHTS = {"R0": ("R", "", "0"), "S0": ("S", "0", "")}
# A Greek name, R0, S0 or a letter that has a script. Its superscript may stand `before` or `after`
# its subscript. Or else the `power` of a bracket.
_SYMBOL = re.compile(
    rf"\b(?P<base>{'|'.join([*_GREEK, *_NOUGHTS])}|[A-Za-z](?=[_^]))"
    r"(?:\^(?P<before>[^\W_]+))?(?:_(?P<below>[^\W_]+))?(?:\^(?P<after>\d))?\b"
    r"|(?<=\))\^(?P<power>\d)"
)


def pieces(text: str) -> list[str | Symbol]:
    """Split a text into plain stretches and symbols."""
    text = text.replace("<=", "≤").replace(">=", "≥").replace("R-tilde", "R\N{COMBINING TILDE}")
    text = re.sub(r"(?<!\w)-(?=\d)", "−", text)
    found: list[str | Symbol] = []
    done = 0
    for match in _SYMBOL.finditer(text):
        base = match["base"] or ""
        letter, above, below = _NOUGHTS.get(base, (_GREEK.get(base, base), "", ""))
        for superscript in ("before", "after", "power"):
            above += match[superscript] or ""
        below += match["below"] or ""
        found.append(text[done : match.start()])
        found.append((letter, above, below, ""))
        done = match.end()
    return [*found, text[done:]]


def html(text: str) -> str:
    """Return the text as HTML. None of it is read as markup."""
    parts = []
    for piece in pieces(text):
        if isinstance(piece, str):
            parts.append(escape(piece))
            continue
        letter, above, below, _ = piece
        scripts = (("i", letter), ("sub", below), ("sup", above))
        parts += [f"<{tag}>{escape(part)}</{tag}>" for tag, part in scripts if part]
    return "".join(parts)
