r"""A declaration as numbers: the drift and the diffusion of the stochastic differential equation.

The state is a vector. Compartment c of group k is entry ``c * groups + k``; the tallies follow, and
then the environment. Each flow is a *channel* in each group, and its rate is its source times its
hazard. Those that are constant or linear make up b and A in the drift

.. math:: f(x, t) = b + A x + \sum_r (e_{\mathrm{target}(r)} - e_{\mathrm{source}(r)})\,
          x_{\mathrm{source}(r)}\, h_r(x, t),

and the other hazards h are compiled to a `Program`. The outside counts as a source of size 1.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..declaration.expressions import Tree
from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from ..declaration.terms import Term
from .environment import Process, averaging, processes
from .program import ONE, Form, Program, combined, is_number

OUTSIDE = -1
STEP = 1e-100  # the imaginary step that gives a derivative, to rounding


class Channel(NamedTuple):
    """A flow in one group. `checked` is its term's index, if its hazard could go wrong; else -1."""

    source: int
    target: int
    tally: int = OUTSIDE
    checked: int = -1


class NoiseTerm(NamedTuple):
    """A noise in one group. It adds ``strength * x[at] * dB`` to ``x[at]``.

    Transmission noise has a `partner`, which multiplies that amount and gives it up. The `tally`
    gains `sign` times the amount. If the motion has a program of `factors`, its output multiplies
    the strength.
    """

    at: int
    partner: int
    motion: int
    strength: float
    tally: int = OUTSIDE
    sign: float = 1.0
    term: int = -1


class System:
    """The numbers of a model, with the parameters that it has at the time `at`.

    Terms that are zero are left out. With `correlated`, a correlation time's fluctuating rates
    replace the noise, as a simulation needs; otherwise the rates have their means.
    """

    def __init__(self, model: Model, at: float = 0.0, *, correlated: bool = False) -> None:
        self.model, self.at = model, at
        self.size = (len(model.compartments) + len(parsed(model).tallies)) * model.groups
        self.infected = self.entries(model.infected)
        self.processes: list[Process] = processes(model, at, self.size)
        self.width = self.size + len(self.processes)
        self.program = Program(model, at, self.width)
        self.inflow = np.zeros(self.size)
        self.births = np.zeros((self.size, self.size))  # the part of `linear` that has no source
        self.linear = np.zeros((self.size, self.size))
        #: The flows that make up b and A: each channel, the entry that drives it, and its weight.
        self.linear_flows: list[tuple[Channel, int, float]] = []
        self.noise: list[NoiseTerm] = []
        self.rest: Array | None = None  # the disease-free state, once it has been found
        self.factors: dict[int, Program] = {}
        self.hazards: dict[Channel, Form] = {}

        for index, term in enumerate(parsed(model).terms):
            for channel, hazard in self._channels(term) if term.kind != "noise" else ():
                if not self._is_plain(hazard):
                    channel = channel._replace(checked=index)
                elif channel.source == OUTSIDE or is_number(hazard):
                    self._add_linear(channel, hazard)
                    continue
                self.hazards[channel] = combined([(1, self.hazards.get(channel, {})), (1, hazard)])
        self._add_noise()
        if correlated and model.correlation_time:
            self._correlate()
        self.channels = list(self.hazards)
        self.program.finish(self.hazards.values())
        self.sources, self.targets, tallies, self.checked = (
            np.array(self.channels, dtype=int).reshape(-1, 4).T
        )
        moves = np.zeros((len(self.channels), self.size + 1))  # the last column is the outside
        for ends, sign in ((self.targets, 1), (tallies, 1), (self.sources, -1)):
            moves[np.arange(len(self.channels)), ends] = sign
        self.moves = moves[:, :-1]

    def _channels(self, term: Term) -> Iterator[tuple[Channel, Form]]:
        n = self.model.groups
        for k in range(n):
            source, target, tally = (
                self.entry(c, k) for c in (term.source, term.target, term.tally)
            )
            if term.kind == "flow":
                if hazard := self.program.form(term.hazard, k):
                    yield Channel(source, target, tally), hazard
                continue
            parts = [
                (self.program.constant(matrix, matrix=True)[:, k], self.program.form(factor, k))
                for _, matrix, factor in _summands(term.hazard)
            ]
            for to in np.flatnonzero(np.any([column for column, _ in parts], axis=0)).tolist():
                if to != k and (hazard := combined((float(c[to]), form) for c, form in parts)):
                    yield Channel(source, target - k + to), hazard

    def _is_plain(self, form: Form) -> bool:
        """Say whether a form adds up compartments with positive weights, and so cannot go wrong."""
        return all(row < self.size and 0 < weight < np.inf for row, weight in form.items())

    def _add_linear(self, channel: Channel, hazard: Form) -> None:
        for row, weight in hazard.items():
            by = row if channel.source == OUTSIDE else channel.source
            self.linear_flows.append((channel, by, weight))
            into = self.inflow if by == ONE else self.linear[:, by]
            for end, sign in ((channel.source, -1), (channel.target, 1), (channel.tally, 1)):
                if end != OUTSIDE:
                    into[end] += sign * weight
            if channel.source == OUTSIDE and by != ONE:
                self.births[channel.target, by] += weight

    def _add_noise(self) -> None:
        model, motions = self.model, self.model.motions
        steady = all(term.hazard[0] == "const" for term in parsed(model).terms if term.motion)
        programs: dict[int, Program] = {}
        found: list[tuple[NoiseTerm, Form]] = []
        for index, term in enumerate(parsed(model).terms):
            for k in range(model.groups if term.kind == "noise" else 0):
                motion = motions.index(f"{term.motion}" + ("" if term.shared else f"[{k}]"))
                if motion not in programs:
                    programs[motion] = (
                        self.program if steady else Program(model, self.at, self.width)
                    )
                if factor := programs[motion].form(term.hazard, k):
                    at, tally = self.entry(term.ends[-1], k), self.entry(term.tally, k)
                    partner = self.entry(term.source, k) if len(term.ends) == 2 else OUTSIDE
                    sign = -1.0 if term.target is None else 1.0
                    found.append((NoiseTerm(at, partner, motion, sign, tally, sign, index), factor))
        for motion in sorted({noise.motion for noise, factor in found if not is_number(factor)}):
            self.factors[motion] = programs[motion].finish(
                f for n, f in found if n.motion == motion
            )
        for noise, factor in found:
            size = 1 if noise.motion in self.factors else factor[ONE]
            self.noise.append(noise._replace(strength=noise.sign * size))

    def _correlate(self) -> None:
        """Give the part of each force of infection that a noise perturbs a channel of its own."""
        for noise in self.noise:
            channel, (rate, variance) = (
                Channel(noise.partner, noise.at, noise.tally),
                self.log_variance(noise),
            )
            del self.hazards[channel][noise.at]
            row = next(process.row for process in self.processes if process.motion == noise.motion)
            factor = self.program.apply("exp", {row: np.sqrt(variance), ONE: -variance / 2})
            hazard = self.program.apply("*", {noise.at: rate}, factor)
            self.hazards[channel._replace(checked=noise.term)] = hazard
        self.noise = []

    def log_variance(self, noise: NoiseTerm) -> tuple[float, float]:
        """Return the rate that noise with a correlation time perturbs, and its log's variance."""
        channel = Channel(noise.partner, noise.at, noise.tally)
        if not (rate := self.hazards.get(channel, {}).get(noise.at)) or self.factors:
            raise ValueError(
                "correlation_time needs each noise to perturb a positive mass-action rate at all "
                "times; put an OrnsteinUhlenbeck `environment` in the rate instead."
            )
        return rate, float(np.log1p((noise.strength / rate) ** 2 / self.model.correlation_time / 2))

    def entry(self, compartment: str | None, group: int) -> int:
        """Return the place of one compartment or tally of one group in the state."""
        if compartment is None:
            return OUTSIDE
        return self._names.index(compartment) * self.model.groups + group

    def entries(self, compartments: Iterable[str]) -> list[int]:
        """Return the places of whole compartments in the state."""
        return [self.entry(name, k) for name in compartments for k in range(self.model.groups)]

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return *self.model.compartments, *parsed(self.model).tallies

    def name(self, entry: int) -> str:
        """Return the compartment of an entry."""
        return self._names[entry // self.model.groups]

    def split(self, state: Array) -> dict[str, Array]:
        """Return the compartments by name, from an array whose last axis is the state."""
        rows = parsed(self.model).rows
        return {name: state[..., rows[name]] for name in self.model.compartments}

    def blocks(self, matrix: Array) -> list[slice]:
        """Return the parts of the state that a matrix keeps apart: the groups, or else all."""
        n = self.model.groups
        rows, columns = np.nonzero(matrix)
        return [slice(None)] if np.any((rows - columns) % n) else [np.s_[k::n] for k in range(n)]

    @cached_property
    def reads(self) -> Any:
        """For each channel, whether its hazard reads each row of the state, and lastly time."""
        reads = np.zeros((len(self.channels), self.width + 1), dtype=bool)
        for row, register in zip(reads, self.program.outputs, strict=True):
            row[list(self.program.reads[register])] = True
        return reads

    @cached_property
    def _average(self) -> tuple[Array, Array]:
        return averaging(self.processes, [self.program, *self.factors.values()])

    def evaluate(self, program: Program, x: Any, t: Any = None, power: int = 1) -> Any:
        """Return a program's outputs. A state without its environment gives their averages."""
        t = self.at if t is None else t
        if x.shape[-1] == self.width:
            values = program.run(x, t)
            return values if power == 1 else values**power
        nodes, weights = self._average
        both = np.zeros((*x.shape[:-1], len(nodes), self.width), x.dtype)
        both[..., : self.size], both[..., self.size :] = x[..., None, :], nodes
        with np.errstate(invalid="ignore"):
            return weights @ program.run(both, np.expand_dims(t, -1)) ** power

    def rates(self, x: Any, t: Any = None) -> Any:
        """Return the people per unit time in each channel; the last axis of `x` is the state."""
        hazards, people = self.evaluate(self.program, x, t), x[..., self.sources]
        if not self.is_general:
            return people * hazards
        people[..., self.sources == OUTSIDE] = 1
        with np.errstate(invalid="ignore"):
            return people * np.where(people == 0, 0, hazards)

    @cached_property
    def is_general(self) -> bool:
        """Whether any flow is more than constant, linear or mass action."""
        return bool(np.any(self.checked >= 0))

    def drift(self, x: Any, t: Any = None) -> Any:
        """Return the flows' net effect f(x, t)."""
        return self.inflow + x[..., : self.size] @ self.linear.T + self.rates(x, t) @ self.moves

    def slopes(self, x: Array, t: Any = None, entries: Any = slice(None)) -> Array:
        """Return the derivative of each channel's rate by `entries`: (..., channels, entries)."""
        nudged = x[..., None, :] + 1j * STEP * np.eye(self.size, x.shape[-1])[entries]
        times = None if t is None else np.expand_dims(t, -1)
        return np.asarray(self.rates(nudged, times).imag.swapaxes(-1, -2) / STEP)

    def jacobian(self, x: Array, t: Any = None) -> Array:
        """Return the derivative of the drift at the states `x`."""
        return np.asarray(self.linear + self.moves.T @ self.slopes(x, t))

    def strengths(self, x: Array, t: Any = None, power: int = 1) -> Array:
        """Return each noise term's strength with its factor, along the last axis."""
        strengths = np.ones((*x.shape[:-1], 1)) * [noise.strength**power for noise in self.noise]
        for motion, program in self.factors.items():
            own = [noise.motion == motion for noise in self.noise]
            strengths[..., own] *= self.evaluate(program, x, t, power)
        return strengths

    def intensities(self, x: Array, t: Any = None, power: int = 1) -> Array:
        """Return the noise that each term puts on one person of its compartment, or its power."""
        partners = np.array([noise.partner for noise in self.noise], dtype=int)
        people = np.where(partners == OUTSIDE, 1, x[..., partners])
        return np.asarray(people**power * np.where(people == 0, 0, self.strengths(x, t, power)))

    def fault(self, term: int, entry: int, x: Array, t: float, rate: float) -> ValueError:
        """Return the error for a term whose rate has turned negative or not finite."""
        model, k = self.model, entry % self.model.groups
        parts = {name: x[rows] for name, rows in parsed(model).rows.items() if rows.stop <= len(x)}
        state = ", ".join(f"{name} = {part[k % len(part)]:.6g}" for name, part in parts.items())
        where = f" in the group at index {k}" if model.groups > 1 else ""
        what, remedy = "not finite", "check its divisions, roots, logarithms and exponentials"
        if -np.inf < rate < 0:
            what = "negative"
            remedy = (
                "declare its negative part as a flow the other way (logistic growth is births "
                "'r * S' and deaths 'r * S * S / K'), or write max(0, ...) to stop it at zero"
            )
        return ValueError(
            f"The rate of {parsed(model).terms[term].declared} is {what} at t = {t:.6g}{where}, "
            f"where {state}; {remedy}."
        )

    def check_rates(self, x: Array, t: float, slack: Any = 0.0) -> None:
        """Raise ValueError if a rate is not finite, or is further below zero than `slack`."""
        rates = self.rates(x, t)
        for r in np.flatnonzero((self.checked >= 0) & ~((rates >= -slack) & (rates < np.inf))):
            entry = self.targets[r] if self.sources[r] == OUTSIDE else self.sources[r]
            raise self.fault(self.checked[r], entry, x, t, rates[r])


def _summands(tree: Tree) -> list[Tree]:
    return [*_summands(tree[1]), *_summands(tree[2])] if tree[0] == "+" else [tree]
