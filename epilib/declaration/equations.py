"""A declaration as TeX."""

from unicodedata import normalize

import numpy as np

from .environment import Process
from .expressions import COMPARISONS, PI, TIME, Tree
from .model import Model, parsed
from .rates import product
from .schedule import repeats
from .terms import Term

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta kappa mu nu xi pi rho sigma tau phi chi psi "
    "omega Gamma Delta Theta Lambda Pi Sigma Phi Psi Omega"
)
_WIDTH = 3  # terms on a line
_INDICES = "kjilmpq"  # for the group, and then for sums within sums
_SIGNS = {"<": ("<", ">"), "<=": (r"\leq", r"\geq"), "==": ("=", "=")}  # and read backwards


def _word(word: str) -> str:
    """Return a word as a Greek letter, an italic letter, or upright text."""
    if word in _GREEK.split():
        return "\\" + word
    letters = [c if c.isalnum() or c == "_" else " " for c in normalize("NFKC", word)]
    plain = "".join(letters).replace("_", r"\_")
    return plain if len(plain) == 1 else rf"\mathrm{{{plain}}}"


def symbol(model: Model, name: str, index: str = "") -> str:
    """Return the TeX of a declared name, with `index` as its subscript.

    What follows an underscore in the name is a subscript too, or a superscript beside an index.
    """
    subscript = f"_{{{index}}}" if index else ""
    if name in model.symbols:
        tex = str(model.symbols[name])
        if index and "_" in tex:
            tex = f"{{{tex}}}"  # TeX refuses a double subscript
        return tex + subscript
    head, _, tail = name.partition("_")
    if not head or not tail:
        return _word(name) + subscript
    position = "^" if index else "_"
    return f"{_word(head)}{position}{{{_word(tail)}}}{subscript}"


def _tex(model: Model, tree: Tree, index: str, row: str = "", tight: bool = False) -> str:
    """Return the TeX of a tree in the group `index`.

    A matrix has the subscripts `row` and `index`. A sum is bracketed if it is `tight`: if it stands
    where it must hold together, as a factor does.
    """

    def tex(node: Tree, tight: bool = False) -> str:
        return _tex(model, node, index, row, tight)

    match tree:
        case float():
            digits, _, power = f"{tree:.12g}".partition("e")
            return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits
        case str():
            return _name_tex(model, tree, index, row)
        case (_,):
            return {TIME: "t", PI: r"\pi"}[tree]
        case ("*", left, right):
            return _product([tex(left, tight=True), tex(right, tight=True)])
        case ("/", left, right):
            return rf"\frac{{{tex(left)}}}{{{tex(right)}}}"
        case ("**", base, power):
            if isinstance(base, tuple) and len(base) > 1:
                return f"({tex(base)})^{{{tex(power)}}}"
            return f"{{{tex(base)}}}^{{{tex(power)}}}"
        case ("sqrt", operand):
            return rf"\sqrt{{{tex(operand)}}}"
        case (sign, left, right) if sign in COMPARISONS:
            forwards, backwards = _SIGNS[sign]
            if right == TIME or isinstance(left, float):  # t > 5 reads better than 5 < t
                return rf"\mathbf{{1}}_{{{tex(right)} {backwards} {tex(left)}}}"
            return rf"\mathbf{{1}}_{{{tex(left)} {forwards} {tex(right)}}}"
        case ("@", matrix, vector):
            written = _mixing(model, matrix, vector, index)
        case ("neg", operand):
            written = f"-{tex(operand, tight=True)}"
        case ("+" | "-" as sign, left, right):
            written = f"{tex(left)} {sign} {tex(right, tight=sign == '-')}"
        case _:
            function, *operands = tree
            return rf"\{function}({', '.join(map(tex, operands))})"
    return f"({written})" if tight else written


def _name_tex(model: Model, name: str, index: str, row: str) -> str:
    """Return a name with the subscripts that it needs: none, a group's, or a matrix's two.

    `index` is the letter of the group, which is also a matrix's column, and `row` that of its row.
    """
    declaration = parsed(model)
    if name in declaration.processes and declaration.processes[name].shared:
        index = ""
    elif np.ndim(declaration.values(0).get(name, 0)) == 2:
        index = row + index
    tex = symbol(model, name, index)
    return f"{tex}(t)" if name in declaration.schedules else tex


def _product(factors: list[str]) -> str:
    """Set factors side by side, with a dot before one that begins with a digit."""
    written = factors[:1]
    for factor in factors[1:]:
        if factor.removeprefix(r"\mathbf{")[0].isdigit():
            written.append(r"\cdot")
        written.append(factor)
    return " ".join(written)


def _mixing(model: Model, matrix: Tree, vector: Tree, index: str) -> str:
    """Return ``matrix @ vector`` as a sum over the next index; with one group, as a product.

    `index` is the letter of the group, such as "k", or "" if there is only one.
    """
    inner = _INDICES[(_INDICES.index(index) + 1) % len(_INDICES)] if index else ""
    matrix_tex = _tex(model, matrix, inner, row=index, tight=True)
    summand = f"{matrix_tex} {_tex(model, vector, inner, tight=True)}"
    return rf"\sum_{inner} {summand}" if index else summand


def rate_tex(model: Model, term: Term, indexed: bool = True) -> str:
    """Return the TeX of a term's rate, for group k if `indexed` and there are several groups."""
    if term.kind == "move":
        return _movement_tex(model, term)
    k = "k" if indexed and model.groups > 1 else ""

    def tight(factor: Tree) -> str:
        return _tex(model, factor, k, tight=True)

    coefficient, above, below = product(term.rate, model.parameters)
    last_mixing = [factor for factor in above if factor[0] == "@"][-1:]
    parts = [tight(factor) for factor in above if factor not in last_mixing]
    copies = [factor for factor in above if factor in last_mixing]
    for mixing in copies:
        _, matrix, vector = mixing
        if k:  # a sum needs no brackets if it comes last
            parts.append(_tex(model, mixing, k, tight=len(copies) > 1))
        else:  # with one group, S * (beta @ I) is written beta S I
            parts = [tight(matrix), *parts, tight(vector)]
    if coefficient != 1.0 or not parts:
        parts.insert(0, tight(coefficient))
    if not below:
        return _product(parts)
    denominator = " ".join(_tex(model, factor, k, tight=len(below) > 1) for factor in below)
    return rf"\frac{{{_product(parts)}}}{{{denominator}}}"


def _movement_tex(model: Model, term: Term) -> str:
    """Return those who arrive in group k, less those who leave it."""

    def moving(to: str, origin: str) -> str:
        rate = _tex(model, term.rate[1], origin, row=to, tight=True)
        return f"{rate} {symbol(model, str(term.source), origin)}"

    return rf"\sum_j ({moving('k', 'j')} - {moving('j', 'k')})"


def _equation(model: Model, name: str, k: str) -> str:
    """Return the equation of a compartment or a tally. Noise of size zero is left out.

    `k` is the subscript of the group: "k", or "" if there is only one.
    """
    declaration = parsed(model)
    times = r" \circ " if model.calculus == "stratonovich" else r"\,"
    terms = [term for term in declaration.terms if name in (*term.ends, term.tally)]
    terms.sort(key=lambda term: (term.kind == "move", term.target != name))  # in, out, movement

    drift, noise = [], []
    for term in terms:
        sign = "+" if name in (term.target, term.tally) else "-"
        if not term.motion:
            drift.append(f"{sign} {rate_tex(model, term)}")
        elif declaration.is_silent(term):
            continue
        elif model.correlation_time:
            state = " ".join(symbol(model, end, k) for end in term.ends)
            drift.append(f"{sign} {symbol(model, 'xi', k)}(t) {state}")
        else:
            motion = symbol(model, term.motion, "" if term.shared else k)
            noise.append(f"{sign} {rate_tex(model, term)}{times}d{motion}")

    lines = [" ".join(drift[i : i + _WIDTH]) for i in range(0, len(drift), _WIDTH)] or ["0"]
    body = r" \\ &\qquad ".join(lines).removeprefix("+ ")
    on_last_line = len(drift) - _WIDTH * (len(lines) - 1)
    needs_new_line = noise and on_last_line + len(noise) > _WIDTH + 1
    gap = r" \\ &\quad " if needs_new_line else " "
    return rf"d{symbol(model, name, k)} &= \Big[{body}\Big]\,dt{gap}{' '.join(noise)}"


def _process_law(model: Model, process: Process, k: str) -> str:
    """Return what follows the name of a process: its kind and its settings.

    `k` is the subscript of the group: "k", or "" if there is only one.
    """
    settings = [_tex(model, tree, "" if process.shared else k) for tree in process.settings]
    if not process.switching:
        return rf"\text{{ Ornstein–Uhlenbeck, correlation time }} {settings[0]}"
    if not process.has_generator:
        on, off = settings
        return rf"0 \to 1 \text{{ at the rate }} {on}, \quad 1 \to 0 \text{{ at }} {off}"
    n = process.states
    rows = r" \\ ".join(" & ".join(settings[i * n : (i + 1) * n]) for i in range(n))
    values = ", ".join(map(str, range(n))) if n <= 3 else rf"0, \dots, {n - 1}"
    matrix = rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"
    return rf"\text{{ regimes }} {values} \text{{, with the generator }} {matrix}"


def latex(model: Model) -> str:
    """Return the model's equations."""
    declaration = parsed(model)
    k = "k" if model.groups > 1 else ""
    lines = [_equation(model, name, k) for name in (*model.compartments, *declaration.tallies)]
    for name, process in declaration.processes.items():
        lines.append(f"{_tex(model, name, k)} &: {_process_law(model, process, k)}")
    for name, schedule in declaration.schedules.items():
        if repeats(schedule):
            period = _tex(model, schedule.period, "")
            lines.append(
                rf"{symbol(model, name)}(t) &: \text{{ repeats with the period }} {period}"
            )
    if model.correlation_time:
        lines.append(
            rf"&\xi(t) \text{{: rate minus mean, correlation time }} {model.correlation_time:g}"
        )
    if k:
        lines.append("k &= 1, 2" if model.groups == 2 else rf"k &= 1, \dots, {model.groups}")
    return "$$\n\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}\n$$"
