"""A declaration as TeX."""

from unicodedata import normalize

import numpy as np

from .expressions import COMPARISONS, PI, TIME, Tree
from .model import Model, parsed
from .rates import product
from .schedule import Schedule
from .terms import Term

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta kappa mu nu xi pi rho sigma tau phi chi psi "
    "omega Gamma Delta Theta Lambda Pi Sigma Phi Psi Omega"
)
_WIDTH = 3  # terms on a line
_INDICES = "kjilmpq"
_SIGNS = {"<": ("<", ">"), "<=": (r"\leq", r"\geq"), "==": ("=", "=")}  # and read backwards


def _word(word: str) -> str:
    if word in _GREEK.split():
        return "\\" + word
    plain = "".join(
        c if c.isalnum() else r"\_" if c == "_" else " " for c in normalize("NFKC", word)
    )
    return plain if len(plain) == 1 else rf"\mathrm{{{plain}}}"


def symbol(model: Model, name: str, index: str = "") -> str:
    """Return the TeX of a declared name, with `index` as its subscript."""
    subscript = f"_{{{index}}}" if index else ""
    if name in model.symbols:
        tex = str(model.symbols[name])
        return (f"{{{tex}}}" if index and "_" in tex else tex) + subscript
    head, _, tail = name.partition("_")
    if not head or not tail:
        return _word(name) + subscript
    return f"{_word(head)}{'^' if index else '_'}{{{_word(tail)}}}{subscript}"


def _tex(model: Model, tree: Tree, index: str, row: str = "", tight: bool = False) -> str:
    """Return the TeX of a tree in the group `index`. A sum is bracketed where it is `tight`."""

    def tex(node: Tree, tight: bool = False) -> str:
        return _tex(model, node, index, row, tight)

    match tree:
        case float():
            digits, _, power = f"{tree:.12g}".partition("e")
            return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits
        case str() if tree in parsed(model).processes:
            return symbol(model, tree, "" if parsed(model).processes[tree].shared else index)
        case str():
            is_matrix = np.ndim(parsed(model).values(0).get(tree, 0)) == 2
            named = symbol(model, tree, row + index if is_matrix else index)
            return f"{named}(t)" if isinstance(model.parameters.get(tree), Schedule) else named
        case (_,):
            return {TIME: "t", PI: r"\pi"}[tree]
        case ("*", left, right):
            return _product([tex(left, True), tex(right, True)])
        case ("/", left, right):
            return rf"\frac{{{tex(left)}}}{{{tex(right)}}}"
        case ("**", base, power):
            plain = not isinstance(base, tuple) or len(base) == 1
            return (f"{{{tex(base)}}}" if plain else f"({tex(base)})") + f"^{{{tex(power)}}}"
        case ("sqrt", operand):
            return rf"\sqrt{{{tex(operand)}}}"
        case (sign, left, right) if sign in COMPARISONS:
            forwards, backwards = _SIGNS[sign]
            if right == TIME or isinstance(left, float):
                return rf"\mathbf{{1}}_{{{tex(right)} {backwards} {tex(left)}}}"
            return rf"\mathbf{{1}}_{{{tex(left)} {forwards} {tex(right)}}}"
        case ("@", matrix, vector):
            written = _mixing(model, matrix, vector, index)
        case ("neg", operand):
            written = f"-{tex(operand, True)}"
        case ("+" | "-" as sign, left, right):
            written = f"{tex(left)} {sign} {tex(right, sign == '-')}"
        case _:
            return rf"\{tree[0]}({', '.join(map(tex, tree[1:]))})"
    return f"({written})" if tight else written


def _product(factors: list[str]) -> str:
    """Set factors side by side, with a dot before one that begins with a digit."""
    dotted = [rf"\cdot {f}" if f.removeprefix(r"\mathbf{")[0].isdigit() else f for f in factors[1:]]
    return " ".join([*factors[:1], *dotted])


def _mixing(model: Model, matrix: Tree, vector: Tree, index: str) -> str:
    inner = _INDICES[(_INDICES.index(index) + 1) % len(_INDICES)] if index else ""
    summand = f"{_tex(model, matrix, inner, index, True)} {_tex(model, vector, inner, '', True)}"
    return rf"\sum_{inner} {summand}" if index else summand


def rate_tex(model: Model, term: Term, indexed: bool = True) -> str:
    """Return the TeX of a term's rate, for group k if `indexed` and there are several groups."""
    k = "k" if indexed and model.groups > 1 else ""
    if term.kind == "move":
        arriving, leaving = (
            f"{_tex(model, term.rate[1], j, i, True)} {symbol(model, str(term.source), j)}"
            for i, j in ("kj", "jk")
        )
        return rf"\sum_j ({arriving} - {leaving})"
    coefficient, above, below = product(term.rate, model.parameters)
    sums = [factor for factor in above if factor[0] == "@"][-1:]
    parts = [_tex(model, factor, k, tight=True) for factor in above if factor not in sums]
    for factor in (factor for factor in above if factor in sums):
        if k:  # an unbracketed sum must come last
            parts.append(_tex(model, factor, k, tight=above.count(factor) > 1))
        else:
            parts = [
                _tex(model, factor[1], k, tight=True),
                *parts,
                _tex(model, factor[2], k, "", True),
            ]
    if coefficient != 1.0 or not parts:
        parts.insert(0, _tex(model, coefficient, k, tight=True))
    under = " ".join(_tex(model, factor, k, tight=len(below) > 1) for factor in below)
    return rf"\frac{{{_product(parts)}}}{{{under}}}" if below else _product(parts)


def _equation(model: Model, name: str, k: str) -> str:
    """Return the equation of a compartment or a tally. Noise of size zero is left out."""
    times = r" \circ " if model.calculus == "stratonovich" else r"\,"
    drift, noise = [], []
    for term in sorted(
        parsed(model).terms, key=lambda term: (term.kind == "move", term.target != name)
    ):
        if name not in (*term.ends, term.tally) or (term.motion and parsed(model).is_silent(term)):
            continue
        sign = "+" if name in (term.target, term.tally) else "-"
        if not term.motion:
            drift.append(f"{sign} {rate_tex(model, term)}")
        elif model.correlation_time:
            state = " ".join(symbol(model, end, k) for end in term.ends)
            drift.append(f"{sign} {symbol(model, 'xi', k)}(t) {state}")
        else:
            motion = symbol(model, term.motion, "" if term.shared else k)
            noise.append(f"{sign} {rate_tex(model, term)}{times}d{motion}")
    rows = [" ".join(drift[i : i + _WIDTH]) for i in range(0, len(drift), _WIDTH)] or ["0"]
    body = r" \\ &\qquad ".join(rows).removeprefix("+ ")
    last = len(drift) - _WIDTH * (len(rows) - 1)
    wrap = r" \\ &\quad " if noise and last + len(noise) > _WIDTH + 1 else " "
    return rf"d{symbol(model, name, k)} &= \Big[{body}\Big]\,dt{wrap}{' '.join(noise)}"


def latex(model: Model) -> str:
    """Return the model's equations."""
    k = "k" if model.groups > 1 else ""
    lines = [_equation(model, name, k) for name in (*model.compartments, *parsed(model).tallies)]
    for name, process in parsed(model).processes.items():
        on, *off = (_tex(model, tree, "" if process.shared else k) for tree in process.settings)
        law = rf"\text{{ Ornstein–Uhlenbeck, correlation time }} {on}"
        if process.switching:
            law = rf"0 \to 1 \text{{ at the rate }} {on}, \quad 1 \to 0 \text{{ at }} {off[0]}"
        lines.append(f"{_tex(model, name, k)} &: {law}")
    if model.correlation_time:
        lines.append(
            rf"&\xi(t) \text{{: rate minus mean, correlation time }} {model.correlation_time:g}"
        )
    if k:
        lines.append("k &= 1, 2" if model.groups == 2 else rf"k &= 1, \dots, {model.groups}")
    return "$$\n\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}\n$$"
