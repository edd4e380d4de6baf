"""A model in SymPy, for checking the calculation behind a Lyapunov function."""

from functools import cache
from typing import Any

import numpy as np

from ..declaration.equations import symbol
from ..declaration.expressions import FUNCTIONS, TIME, Tree, evaluate
from ..declaration.inputs import one_of
from ..declaration.model import Model, parsed
from ..declaration.operations import ON_ARRAYS
from ..declaration.schedule import Schedule


@cache
def _typeset_as(tex: str) -> Any:
    """Return a kind of SymPy symbol that displays as `tex`, whatever its name."""
    import sympy

    return type("Symbol", (sympy.Symbol,), {"_latex": lambda self, printer: tex})


@cache
def _on_symbols() -> dict[str, Any]:
    """Return the operations of a rate, on arrays of SymPy expressions."""
    import sympy

    def indicator(relation: Any) -> Any:
        return np.frompyfunc(lambda a, b: sympy.Piecewise((1, relation(a, b)), (0, True)), 2, 1)

    return {
        **ON_ARRAYS,
        **{
            name: np.frompyfunc(getattr(sympy, name), 1, 1)
            for name in FUNCTIONS
            if name not in ("min", "max")
        },
        "number": sympy.nsimplify,
        "pi": lambda: sympy.pi,
        "/": np.divide,
        "min": np.frompyfunc(sympy.Min, 2, 1),
        "max": np.frompyfunc(sympy.Max, 2, 1),
        "<": indicator(sympy.Lt),
        "<=": indicator(sympy.Le),
        "==": indicator(sympy.Eq),
    }


def _number(value: Any, index: tuple[int, ...], t: Any) -> Any:
    """Return one entry of a parameter; that of a Schedule is a function of time."""
    import sympy

    if not isinstance(value, Schedule):
        return float(value[index])
    ends = [*(t < date for date in value.times[1:]), True]
    return sympy.Piecewise(*zip((float(each[index]) for each in value.values), ends, strict=True))


class Symbolic:
    """A model's state, parameters, drift and diffusion as SymPy matrices.

    ``sym["S"]`` and ``sym["beta"]`` are matrices of positive symbols, indexed from 0 and named from
    1: ``sym["beta"][0, 1]`` is ``beta_1_2``. A notebook shows them as in the model's equations.

    Attributes
    ----------
    state
        A column of every compartment's symbols, by compartment and then by group, and then the
        environment's.
    t
        Time.
    drift
        The drift of the Itô equation d state = drift dt + diffusion dB. Stratonovich noise is
        converted.
    diffusion
        Its diffusion, with a column for each of the model's motions.
    values
        The model's number for each parameter's symbol, ready for ``subs``.
    """

    def __init__(self, model: Model) -> None:
        import sympy

        if model.correlation_time:
            raise ValueError(
                "The symbolic generator is for white noise; use model.replace(correlation_time=0)."
            )
        n = model.groups

        def family(name: str, shape: tuple[int, ...], positive: bool = True) -> Any:
            array = np.empty(shape, dtype=object)
            for index in np.ndindex(shape):
                place = [str(i + 1) for i in index]
                tex = symbol(
                    model, name, ("," if n > 9 else "").join(place) if shape[0] > 1 else ""
                )
                sign = {"positive": True} if positive else {"real": True}
                array[index] = _typeset_as(tex)("_".join([name, *place]), **sign)
            return array

        arrays = {name: family(name, (n,)) for name in model.compartments}
        for name, process in parsed(model).processes.items():
            arrays[name] = family(name, (1 if process.shared else n,), positive=False)
        arrays |= {
            name: family(name, parsed(model).values(0)[name].shape) for name in model.parameters
        }
        self._matrices = {name: sympy.ImmutableMatrix(array) for name, array in arrays.items()}
        self.t = sympy.Symbol("t", real=True)
        self.values = {
            key: _number(value, index, self.t)
            for name, value in model.parameters.items()
            for index, key in np.ndenumerate(arrays[name])
        }
        entries = [
            x for name in (*model.compartments, *parsed(model).processes) for x in arrays[name]
        ]
        self.state = sympy.Matrix(entries)
        self.drift = sympy.zeros(len(entries), 1)
        self.diffusion = sympy.zeros(len(entries), len(model.motions))
        self._flips: list[tuple[Any, Any]] = []  # each switch, and the rate at which it flips

        def value(tree: Tree, shape: tuple[int, ...] = (n,)) -> Any:
            return np.full(shape, sympy.S.One) * evaluate(
                tree, {**arrays, TIME: self.t}, _on_symbols()
            )

        for term in parsed(model).terms:
            rate = value(term.rate)
            if term.kind == "move":
                people, matrix = arrays[str(term.source)], value(term.rate[1], (n, n))
                rate = matrix @ people - matrix.sum(axis=0) * people
            for k in range(n):
                into, column = self.drift, 0
                if term.motion:
                    motion = term.motion + ("" if term.shared else f"[{k}]")
                    into, column = self.diffusion, model.motions.index(motion)
                for end, sign in {term.source: -1, term.target: 1}.items():
                    if end is not None:
                        into[model.compartments.index(end) * n + k, column] += sign * rate[k]
        for name, process in parsed(model).processes.items():
            for k, y in enumerate(arrays[name]):
                first, *second = (value(tree)[k] for tree in process.settings)
                if process.switching:
                    self._flips.append((y, first * (1 - y) + second[0] * y))
                    continue
                column = model.motions.index(name + ("" if process.shared else f"[{k}]"))
                self.drift[entries.index(y), 0] = -y / first
                self.diffusion[entries.index(y), column] = sympy.sqrt(2 / first)
        for column in range(len(model.motions)) if model.calculus == "stratonovich" else ():
            field = self.diffusion[:, column]
            self.drift += field.jacobian(self.state) * field / 2

    def __getitem__(self, name: str) -> Any:
        one_of("The name", name, self._matrices)
        return self._matrices[name]


def symbolic(model: Model) -> Symbolic:
    """Return a model's symbols, drift and diffusion in SymPy."""
    return Symbolic(model)


def generator(model: Model, function: Any) -> Any:
    """Return LV, the drift that Itô's formula gives a function V of the state.

    Write V with the symbols of `symbolic`. It may hold time and the environment. Any other symbol
    is a constant.

    Examples
    --------
    >>> import epilib as ep
    >>> import sympy
    >>> model = ep.vital_sir(beta=2, mu=0.6, gamma=0.2)
    >>> sympy.expand(ep.generator(model, sympy.log(ep.symbolic(model)["I"][0])))
    S_1*beta_1 - gamma_1 - mu_1 - sigma_i_1**2/2
    """
    import sympy

    sym = Symbolic(model)
    if not isinstance(function, sympy.Expr) or function.is_Matrix:
        raise ValueError(
            f"function must be one SymPy expression; got {function!r:.80}. Build it from "
            "ep.symbolic(model), as in sympy.log(sym['I'][0])."
        )
    for stray in function.free_symbols - set(sym.state):
        if str(stray) in {*model.compartments, *map(str, sym.state)}:
            raise ValueError(
                f"function has a symbol {stray} of its own, which would count as a constant; "
                "take the compartments from ep.symbolic(model)."
            )
    slopes = [function.diff(x) for x in sym.state]
    covariance = sym.diffusion * sym.diffusion.T
    second = (
        covariance[i, j] * slope.diff(y) / 2
        for i, slope in enumerate(slopes)
        for j, y in enumerate(sym.state)
        if covariance[i, j] != 0
    )
    first = (f * slope for f, slope in zip(sym.drift, slopes, strict=True))
    flips = (rate * (function.subs(z, 1 - z) - function) for z, rate in sym._flips)
    return sympy.Add(function.diff(sym.t), *first, *second, *flips)
