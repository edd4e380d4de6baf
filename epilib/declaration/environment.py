"""Random processes that rates may depend on. Each starts from its stationary law."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isqrt
from typing import Any, NamedTuple

import numpy as np

from .expressions import TIME, Tree, parse, walk
from .inputs import numbers
from .unsupported import reason_against


@dataclass(frozen=True)
class OrnsteinUhlenbeck:
    """A Gaussian process with mean 0, variance 1 and the correlation exp(-lag / correlation_time).

    Parameters
    ----------
    correlation_time
        A number above zero, or an expression in the parameters.
    shared
        Whether one process serves every group, or each group has an independent one.
    """

    correlation_time: str | float
    shared: bool = True


@dataclass(frozen=True)
class Switching:
    """A process that is 0 or 1, and is 1 for the share ``on / (on + off)`` of the time.

    Parameters
    ----------
    on, off
        The rates of switching from 0 to 1, and from 1 to 0: numbers, or expressions in the
        parameters.
    shared
        Whether one process serves every group, or each group has an independent one.
    """

    on: str | float
    off: str | float
    shared: bool = True


@dataclass(frozen=True)
class Regimes:
    """A Markov chain in continuous time, with the values 0, 1, 2, ...

    A rate picks a regime with a comparison, as in ``"b0 * (Z == 0) + b1 * (Z == 1)"``.

    Parameters
    ----------
    generator
        A square matrix, as a list of rows. ``generator[i][j]`` is the rate of jumping from regime i
        to regime j, and each row sums to zero. An entry is a number, or an expression in the
        parameters. Every regime must be reachable from every other.
    shared
        Whether one process serves every group, or each group has an independent one.

    Examples
    --------
    >>> import epilib as ep
    >>> climate = ep.Regimes([["-a", "a", 0], [0, -2, 2], [4, 0, -4]])
    >>> climate.generator[0]
    ('-a', 'a', 0.0)
    """

    generator: Sequence[Sequence[str | float]]
    shared: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "generator", _square_matrix(self.generator))


def _square_matrix(generator: Any) -> tuple[tuple[str | float, ...], ...]:
    """Return a generator as rows that cannot change, or refuse one that has the wrong form."""
    matrix = np.array(generator, dtype=object)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or len(matrix) < 2:
        raise ValueError(
            "Regimes: generator must be a square matrix with a row for each of two or more "
            f"regimes, such as [[-1, 1], [2, -2]]; got {generator!r:.80}."
        )
    for (i, j), entry in np.ndenumerate(matrix):
        if not isinstance(entry, str):
            matrix[i, j] = _one_number(f"Regimes: generator[{i}][{j}]", entry)
    return tuple(tuple(row) for row in matrix)


def _one_number(name: str, value: object) -> float:
    array = numbers(name, value, signed=True)
    if array.ndim:
        raise ValueError(
            f"{name} must be one number, or an expression in the parameters; got {value!r:.80}. "
            "For a value in each group, name a parameter."
        )
    return float(array)


class Process(NamedTuple):
    """A process, parsed.

    `switching` says that it jumps between finitely many values, as `Switching` and `Regimes` do.
    The `settings` are the correlation time; or the rates on and off; or the entries of the
    generator, row by row. An explorer's link hashes this tuple's repr, so its fields must stay.
    """

    switching: bool
    shared: bool
    settings: tuple[Tree, ...]

    @property
    def has_generator(self) -> bool:
        """Whether it was declared as `Regimes`."""
        return len(self.settings) > 2

    @property
    def states(self) -> int:
        """The number of values that it jumps between; 0 for an Ornstein-Uhlenbeck process."""
        if self.has_generator:
            return isqrt(len(self.settings))
        return 2 if self.switching else 0

    @property
    def jump_rates(self) -> dict[tuple[int, int], Tree]:
        """The rate of the jump from i to j, by (i, j), for all i and j that differ."""
        if not self.switching:
            return {}
        if not self.has_generator:
            on, off = self.settings
            return {(0, 1): on, (1, 0): off}
        rates = {}
        for place, tree in enumerate(self.settings):
            i, j = divmod(place, self.states)
            if i != j:
                rates[i, j] = tree
        return rates


def read_environment(
    declared: Mapping[str, object], parameters: tuple[str, ...]
) -> dict[str, Process]:
    """Parse every process, or raise ValueError naming the first that is mistaken."""
    processes = {}
    for name, item in declared.items():
        try:
            processes[name] = _read_process(item, parameters)
        except ValueError as error:
            raise ValueError(f"environment[{name!r}]: {error}") from None
    return processes


def _read_process(item: object, parameters: tuple[str, ...]) -> Process:
    if isinstance(item, OrnsteinUhlenbeck):
        switching, settings = False, [item.correlation_time]
    elif isinstance(item, Switching):
        switching, settings = True, [item.on, item.off]
    elif isinstance(item, Regimes):
        switching, settings = True, [entry for row in item.generator for entry in row]
    else:
        reason = reason_against(item) if isinstance(item, str) else None
        raise ValueError(
            reason or f"give an OrnsteinUhlenbeck, a Switching or Regimes; got {item!r:.80}."
        )
    trees = tuple(_read_setting(setting, parameters) for setting in settings)
    return Process(switching, bool(item.shared), trees)


def _read_setting(setting: str | float, parameters: tuple[str, ...]) -> Tree:
    if not isinstance(setting, str):
        return _one_number("a setting", setting)
    tree = parse(setting, parameters)
    if TIME in walk(tree):
        raise ValueError(
            "a setting cannot hold t. Its parameter can be a Schedule, which changes in steps: for "
            "a smooth change, that is a different model, and an approximation."
        )
    return tree
