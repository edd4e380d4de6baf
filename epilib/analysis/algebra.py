"""A model in SymPy, for checking the calculation behind a Lyapunov function."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from ..declaration.environment import Process
from ..declaration.equations import symbol
from ..declaration.expressions import FUNCTIONS, TIME, Tree, evaluate
from ..declaration.inputs import one_of
from ..declaration.model import Model, motion_index, parsed
from ..declaration.operations import ON_ARRAYS
from ..declaration.parameters import negative_parameters
from ..declaration.schedule import Schedule
from ..declaration.terms import Term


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

    unary = [name for name in FUNCTIONS if name not in ("min", "max")]
    return {
        **ON_ARRAYS,
        **{name: np.frompyfunc(getattr(sympy, name), 1, 1) for name in unary},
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
    """Return the entry `index` of a parameter; that of a Schedule is piecewise in the symbol t."""
    import sympy

    if not isinstance(value, Schedule):
        return float(value[index])
    if value.period is not None:
        t = sympy.Mod(t, sympy.nsimplify(value.period))
    numbers = [float(each[index]) for each in value.values]
    conditions = [*(t < end for end in value.times[1:]), True]
    return sympy.Piecewise(*zip(numbers, conditions, strict=True))


def _symbols(model: Model, name: str, shape: tuple[int, ...], positive: bool = True) -> Any:
    """Return an array of symbols such as ``beta_1_2``, typeset as in the model's equations."""
    assumptions = {"positive": True} if positive else {"real": True}
    separator = "," if model.groups > 9 else ""
    array = np.empty(shape, dtype=object)
    for index in np.ndindex(shape):
        from_one = [str(i + 1) for i in index]
        subscript = separator.join(from_one) if shape[0] > 1 else ""
        kind = _typeset_as(symbol(model, name, subscript))
        array[index] = kind("_".join([name, *from_one]), **assumptions)
    return array


class Symbolic:
    """A model's state, parameters, drift and diffusion as SymPy matrices.

    ``sym["S"]`` and ``sym["beta"]`` are matrices of positive symbols, indexed from 0 and named from
    1: ``sym["beta"][0, 1]`` is ``beta_1_2``. A notebook shows them as in the model's equations.
    The symbols of the environment, and of a parameter with a negative value, are only real.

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
                "The symbolic generator is for white noise. model.replace(correlation_time=0) is a "
                "different model, with white noise, and has one."
            )
        declaration, n = parsed(model), model.groups
        self._model = model
        self._arrays = {name: _symbols(model, name, (n,)) for name in model.compartments}
        for name, process in declaration.processes.items():
            copies = 1 if process.shared else n
            self._arrays[name] = _symbols(model, name, (copies,), positive=False)
        entries = [x for array in self._arrays.values() for x in array]

        self.t = sympy.Symbol("t", real=True)
        self.values = {}
        negative = negative_parameters(model.parameters)
        for name, value in model.parameters.items():
            shape = declaration.values(0)[name].shape
            self._arrays[name] = _symbols(model, name, shape, positive=name not in negative)
            for index, entry in np.ndenumerate(self._arrays[name]):
                self.values[entry] = _number(value, index, self.t)
        self._matrices = {name: sympy.ImmutableMatrix(a) for name, a in self._arrays.items()}

        self.state = sympy.Matrix(entries)
        self.drift = sympy.zeros(len(entries), 1)
        self.diffusion = sympy.zeros(len(entries), len(model.motions))
        for term in declaration.terms:
            self._add_term(term)
        for name, process in declaration.processes.items():
            if not process.switching:
                self._add_ornstein_uhlenbeck(name, process)
        if model.calculus == "stratonovich":
            for column in range(len(model.motions)):
                field = self.diffusion[:, column]
                self.drift += field.jacobian(self.state) * field / 2

    def _by_group(self, tree: Tree, *, matrix: bool = False) -> Any:
        """Return an expression in each group, or for each pair of groups."""
        import sympy

        n = self._model.groups
        ones = np.full((n, n) if matrix else n, sympy.S.One)
        return ones * evaluate(tree, {**self._arrays, TIME: self.t}, _on_symbols())

    def _add_term(self, term: Term) -> None:
        """Add a flow or a movement to the drift, or a noise to its motion's column."""
        model = self._model
        if term.kind == "move":
            people = self._arrays[str(term.source)]
            matrix = self._by_group(term.rate[1], matrix=True)
            rate = matrix @ people - matrix.sum(axis=0) * people  # arrivals less departures
            signs = {term.target: 1}
        else:
            rate = self._by_group(term.rate)
            signs = {term.source: -1, term.target: 1}
        for k in range(model.groups):
            into, column = self.drift, 0
            if term.motion:
                into, column = self.diffusion, motion_index(model, term.motion, term.shared, k)
            for end, sign in signs.items():
                if end is not None:
                    row = model.compartments.index(end) * model.groups + k
                    into[row, column] += sign * rate[k]

    def _add_ornstein_uhlenbeck(self, name: str, process: Process) -> None:
        """Add dY = -Y / tau dt + sqrt(2 / tau) dB, whose stationary variance is 1."""
        import sympy

        tau = self._by_group(process.settings[0])
        for k, y in enumerate(self._arrays[name]):
            row = list(self.state).index(y)
            column = motion_index(self._model, name, process.shared, k)
            self.drift[row, 0] = -y / tau[k]
            self.diffusion[row, column] = sympy.sqrt(2 / tau[k])

    def _jump_terms(self, function: Any) -> Iterator[Any]:
        """Yield what the environment's jumps add to LV: each rate times the change in V.

        V is `function`, a SymPy expression in the state, and L is the generator.
        """
        import sympy

        for name, process in parsed(self._model).processes.items():
            if not process.switching:
                continue
            rates = {jump: self._by_group(tree) for jump, tree in process.jump_rates.items()}
            for k, z in enumerate(self._arrays[name]):
                if not process.has_generator:  # a switch needs no cases: it goes to 1 - z
                    rate = rates[0, 1][k] * (1 - z) + rates[1, 0][k] * z
                    yield rate * (function.subs(z, 1 - z) - function)
                    continue
                for (i, j), rate in rates.items():
                    in_regime = sympy.Piecewise((1, sympy.Eq(z, i)), (0, True))
                    yield in_regime * rate[k] * (function.subs(z, j) - function.subs(z, i))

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
    return sympy.Add(function.diff(sym.t), *first, *second, *sym._jump_terms(function))
