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
from ..declaration.model import Model, motion_index, parsed
from ..declaration.terms import Term
from .environment import Process, averaging, processes
from .program import ONE, Form, Program, combined, is_number

OUTSIDE = -1
STEP = 1e-100  # the imaginary step that gives a derivative, to rounding


class Channel(NamedTuple):
    """A flow in one group: the entries of the state that it joins, and that of its tally."""

    source: int
    target: int
    tally: int = OUTSIDE
    #: The index of its term, if its hazard could turn negative or infinite and so must be checked
    #: during a run; else -1.
    checked: int = -1


class NoiseTerm(NamedTuple):
    """A noise in one group. It adds ``strength * x[at] * dB`` to ``x[at]``.

    Transmission noise has a `partner`, which multiplies that amount and gives it up. The `tally`
    gains `sign` times the amount. If the motion has a program of `factors`, its output multiplies
    the strength. Several terms of one motion may act on the same entry, and then add up.
    """

    at: int
    partner: int
    motion: int
    strength: float
    tally: int = OUTSIDE
    sign: float = 1.0
    term: int = -1  # the index of the term that declares it


class System:
    """The numbers of a model, with the parameters that it has at the time `at`.

    Terms that are zero are left out. With `correlated`, a correlation time's fluctuating rates
    replace the noise, as a simulation needs; otherwise the rates have their means.

    Attributes
    ----------
    size, width
        The length of the state without the environment, and with it.
    infected
        The entries of the state that are infected.
    inflow, linear
        b and A.
    channels, hazards, program
        The other flows, the hazard of each as a form, and the code that computes those hazards.
    sources, targets, checked
        Those fields of the channels, as arrays.
    moves
        A row for each channel: the change in the state when one person passes through it.
    noise, factors
        The noise terms; and for each motion whose terms vary, a program with an output for each.
    """

    def __init__(self, model: Model, at: float = 0.0, *, correlated: bool = False) -> None:
        self.model, self.at = model, at
        self._declaration = parsed(model)
        self._names = (*model.compartments, *self._declaration.tallies)
        self.size = len(self._names) * model.groups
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

        for index, term in enumerate(self._declaration.terms):
            if term.kind != "noise":
                for channel, hazard in self._channels(term):
                    self._add_flow(index, channel, hazard)
        self._add_noise()
        if correlated and model.correlation_time:
            self._correlate()
        self.channels = list(self.hazards)
        self.program.finish(self.hazards.values())

        fields = np.array(self.channels, dtype=int).reshape(-1, len(Channel._fields))
        self.sources, self.targets, tallies, self.checked = fields.T
        moves = np.zeros((len(self.channels), self.size + 1))  # the last column is the outside
        for ends, sign in ((self.targets, 1), (tallies, 1), (self.sources, -1)):
            moves[np.arange(len(self.channels)), ends] = sign
        self.moves = moves[:, :-1]

    def _channels(self, term: Term) -> Iterator[tuple[Channel, Form]]:
        """Yield each channel of a flow or a movement, with its hazard, unless that is zero.

        A channel is the flow in one group, and its hazard is its rate per person of the source.
        """
        for k in range(self.model.groups):
            if term.kind == "move":
                yield from self._departures(term, k)
            elif hazard := self.program.form(term.hazard, k):
                source, target = self.entry(term.source, k), self.entry(term.target, k)
                yield Channel(source, target, self.entry(term.tally, k)), hazard

    def _departures(self, move: Term, k: int) -> Iterator[tuple[Channel, Form]]:
        """Yield a channel from group k to each group that its people move to, with the hazard.

        The hazard of a movement is a sum of constant matrices, each times a factor that may vary.
        """
        columns, factors = [], []
        for _, matrix, factor in _summands(move.hazard):
            columns.append(self.program.constant(matrix, matrix=True)[:, k])
            factors.append(self.program.form(factor, k))
        source = self.entry(move.source, k)
        for destination in np.flatnonzero(np.any(columns, axis=0)).tolist():
            weights = [float(column[destination]) for column in columns]
            hazard = combined(zip(weights, factors, strict=True))
            if hazard and destination != k:
                yield Channel(source, self.entry(move.target, destination)), hazard

    def _add_flow(self, term: int, channel: Channel, hazard: Form) -> None:
        """Add a flow to b and A if it is constant or linear, and otherwise to `hazards`.

        b + A x is the linear part of the drift. `term` is the index of the term that declares the
        flow, and `hazard` its rate per person, as ``{register: weight}``.
        """
        if not self._is_plain(hazard):
            channel = channel._replace(checked=term)
        elif channel.source == OUTSIDE or is_number(hazard):
            self._add_linear(channel, hazard)
            return
        self.hazards[channel] = combined([(1, self.hazards.get(channel, {})), (1, hazard)])

    def _is_plain(self, form: Form) -> bool:
        """Say whether a form adds up compartments with positive weights, and so cannot go wrong."""
        return all(row < self.size and 0 < weight < np.inf for row, weight in form.items())

    def _add_linear(self, channel: Channel, hazard: Form) -> None:
        """Add to b and A a flow with a constant hazard, or one from outside that is a plain sum."""
        for row, weight in hazard.items():
            driver = row if channel.source == OUTSIDE else channel.source
            self.linear_flows.append((channel, driver, weight))
            column = self.inflow if driver == ONE else self.linear[:, driver]
            for end, sign in ((channel.source, -1), (channel.target, 1), (channel.tally, 1)):
                if end != OUTSIDE:
                    column[end] += sign * weight
            if channel.source == OUTSIDE and driver != ONE:
                self.births[channel.target, driver] += weight

    def _add_noise(self) -> None:
        """Fill `noise`, and give a program of `factors` to each motion that has one that varies."""
        model = self.model
        programs: dict[int, Program] = {}
        all_constant = all(term.hazard[0] == "const" for term in self._declaration.noises)

        def program_of(motion: int) -> Program:
            if all_constant:  # constants add no code, so any program can evaluate them
                return self.program
            if motion not in programs:
                programs[motion] = Program(model, self.at, self.width)
            return programs[motion]

        found: list[tuple[NoiseTerm, Form]] = []
        for index, term in enumerate(self._declaration.terms):
            if not term.motion:
                continue
            for k in range(model.groups):
                motion = motion_index(model, term.motion, term.shared, k)
                if factor := program_of(motion).form(term.hazard, k):
                    found.append((self._unit_noise(index, k, motion), factor))

        varying = {noise.motion for noise, factor in found if not is_number(factor)}
        for motion in sorted(varying):
            own = [factor for noise, factor in found if noise.motion == motion]
            self.factors[motion] = program_of(motion).finish(own)
        for noise, factor in found:
            size = 1 if noise.motion in varying else factor[ONE]
            self.noise.append(noise._replace(strength=noise.sign * size))

    def _unit_noise(self, index: int, k: int, motion: int) -> NoiseTerm:
        """Return the noise of the term at `index` in group k, as if its factor were 1.

        The factor is the rate divided by the term's compartments: sigma, in ``sigma * S * I``.
        `motion` is the place of its Brownian motion in `Model.motions`.
        """
        term = self._declaration.terms[index]
        is_transmission = len(term.ends) == 2
        sign = -1.0 if term.target is None else 1.0
        return NoiseTerm(
            at=self.entry(term.ends[-1], k),
            partner=self.entry(term.source, k) if is_transmission else OUTSIDE,
            motion=motion,
            strength=sign,
            tally=self.entry(term.tally, k),
            sign=sign,
            term=index,
        )

    def _correlate(self) -> None:
        """Replace each white noise by a rate that fluctuates, as `correlation_time` asks.

        The rate that the noise perturbs leaves its channel for a new one, where it is multiplied by
        ``exp(sqrt(v) * Y - v / 2)``, with Y the process of the noise's motion.
        """
        rows = {process.motion: process.row for process in self.processes}
        for noise in self.noise:
            channel = Channel(noise.partner, noise.at, noise.tally)
            rate, variance = self.log_variance(noise)
            del self.hazards[channel][noise.at]
            exponent = {rows[noise.motion]: np.sqrt(variance), ONE: -variance / 2}
            hazard = self.program.apply("*", {noise.at: rate}, self.program.apply("exp", exponent))
            self.hazards[channel._replace(checked=noise.term)] = hazard
        self.noise = []

    def log_variance(self, noise: NoiseTerm) -> tuple[float, float]:
        """Return the rate that noise with a correlation time perturbs, and its log's variance.

        The rate is lognormal, with its declared mean and the variance sigma^2 / (2 tau).
        """
        channel = Channel(noise.partner, noise.at, noise.tally)
        rate = self.hazards.get(channel, {}).get(noise.at)
        if not rate or self.factors:
            raise ValueError(
                "correlation_time needs each noise to perturb a positive mass-action rate at all "
                "times. An OrnsteinUhlenbeck `environment` in the rate is a different model, and "
                "needs no such thing."
            )
        relative_variance = (noise.strength / rate) ** 2 / self.model.correlation_time / 2
        return rate, float(np.log1p(relative_variance))

    def entry(self, compartment: str | None, group: int) -> int:
        """Return the place of one compartment or tally of one group in the state."""
        if compartment is None:
            return OUTSIDE
        return self._names.index(compartment) * self.model.groups + group

    def entries(self, compartments: Iterable[str]) -> list[int]:
        """Return the places of whole compartments in the state."""
        return [self.entry(name, k) for name in compartments for k in range(self.model.groups)]

    def name(self, entry: int) -> str:
        """Return the compartment of an entry."""
        return self._names[entry // self.model.groups]

    def split(self, state: Array) -> dict[str, Array]:
        """Return the compartments by name, from an array whose last axis is the state."""
        rows = self._declaration.rows
        return {name: state[..., rows[name]] for name in self.model.compartments}

    def blocks(self, matrix: Array) -> list[slice]:
        """Return slices of the state that `matrix` does not couple: each group, or else all."""
        n = self.model.groups
        rows, columns = np.nonzero(matrix)
        if np.any(rows % n != columns % n):
            return [slice(None)]
        return [slice(k, None, n) for k in range(n)]

    @cached_property
    def reads(self) -> Any:
        """For each channel, whether its hazard reads each row of the state, and lastly time."""
        reads = np.zeros((len(self.channels), self.width + 1), dtype=bool)
        for row, register in zip(reads, self.program.outputs, strict=True):
            row[list(self.program.reads[register])] = True
        return reads

    @cached_property
    def _average(self) -> tuple[Array, Array]:
        """The nodes and the weights of an average over the environment."""
        return averaging(self.processes, [self.program, *self.factors.values()])

    def evaluate(self, program: Program, x: Any, t: Any = None) -> Any:
        """Return the formulas that `program` computes, at the states `x`.

        The last axis of `x` holds the people, and may go on with the values of the environment's
        random processes. Without those, the result is the mean over their stationary law.
        """
        if t is None:
            t = self.at
        has_environment = x.shape[-1] == self.width
        if has_environment:
            return program.run(x, t)
        # Quadrature: a copy of each state for each node, which is one value of the environment.
        nodes, weights = self._average
        extended = np.zeros((*x.shape[:-1], len(nodes), self.width), x.dtype)
        extended[..., : self.size] = x[..., None, :]
        extended[..., self.size :] = nodes
        with np.errstate(invalid="ignore"):
            at_nodes = program.run(extended, np.expand_dims(t, -1))
            return weights @ at_nodes

    def rates(self, x: Any, t: Any = None) -> Any:
        """Return the people per unit time in each channel; the last axis of `x` is the state.

        For `x` of (..., rows) the result is (..., channels). A channel is a flow in one group;
        those that are constant or linear are not among them, but in `inflow` and `linear`.
        """
        hazards = self.evaluate(self.program, x, t)
        people = x[..., self.sources]
        if not self.is_general:
            return people * hazards
        people[..., self.sources == OUTSIDE] = 1
        with np.errstate(invalid="ignore"):
            return people * np.where(people == 0, 0, hazards)  # which may be infinite there

    @cached_property
    def is_general(self) -> bool:
        """Whether any flow is more than constant, linear or mass action."""
        return bool(np.any(self.checked >= 0))

    def drift(self, x: Any, t: Any = None) -> Any:
        """Return the flows' net effect f(x, t)."""
        return self.inflow + x[..., : self.size] @ self.linear.T + self.rates(x, t) @ self.moves

    def slopes(self, x: Array, t: Any = None, entries: Any = slice(None)) -> Array:
        """Return the derivative of each channel's rate by `entries`: (..., channels, entries).

        This is the complex-step derivative, Im f(x + ih) / h, in which nothing cancels.
        """
        nudged = x[..., None, :] + 1j * STEP * np.eye(self.size, x.shape[-1])[entries]
        times = None if t is None else np.expand_dims(t, -1)
        return np.asarray(self.rates(nudged, times).imag.swapaxes(-1, -2) / STEP)

    def jacobian(self, x: Array, t: Any = None) -> Array:
        """Return the derivative of the drift at the states `x`."""
        return np.asarray(self.linear + self.moves.T @ self.slopes(x, t))

    def strengths(self, x: Array, t: Any = None) -> Array:
        """Return each noise term's coefficient at the states `x`, by (..., terms).

        It is the sigma of ``sigma * S * I``, with its sign, and with any factor that varies.
        """
        constants = [noise.strength for noise in self.noise]
        strengths = np.ones((*x.shape[:-1], 1)) * constants
        for motion, program in self.factors.items():
            own = [noise.motion == motion for noise in self.noise]
            strengths[..., own] *= self.evaluate(program, x, t)
        return strengths

    def intensities(self, x: Array, t: Any = None) -> Array:
        """Return the noise that each term puts on one person of its compartment.

        That is sigma S for ``sigma * S * I``. For `x` of (..., rows) the result is (..., terms).
        """
        partners = np.array([noise.partner for noise in self.noise], dtype=int)
        people = np.where(partners == OUTSIDE, 1, x[..., partners])
        return np.asarray(people * np.where(people == 0, 0, self.strengths(x, t)))

    def fault(self, term: int, entry: int, x: Array, t: float, rate: float) -> ValueError:
        """Return the error for a term whose rate has turned negative or not finite.

        `term` is its index among the model's terms, and `rate` its value at the state `x` and the
        time `t`. `entry` is any entry of the state in the group concerned.
        """
        k = entry % self.model.groups
        values = []
        for name, rows in self._declaration.rows.items():
            if rows.stop <= len(x):  # the state may lack the environment
                by_group = np.broadcast_to(x[rows], self.model.groups)
                values.append(f"{name} = {by_group[k]:.6g}")
        where = f" in the group at index {k}" if self.model.groups > 1 else ""
        what, remedy = "not finite", "check its divisions, roots, logarithms and exponentials"
        if -np.inf < rate < 0:
            what = "negative"
            remedy = (
                "declare its negative part as a flow the other way, which keeps the same ODE "
                "(logistic growth is births 'r * S' and deaths 'r * S * S / K'), or write "
                "max(0, ...) for a different model, in which it stops at zero"
            )
        return ValueError(
            f"The rate of {self._declaration.terms[term].declared} is {what} at t = {t:.6g}"
            f"{where}, where {', '.join(values)}; {remedy}."
        )

    def check_rates(self, x: Array, t: float, slack: Any = 0.0) -> None:
        """Raise ValueError if a rate is not finite, or is further below zero than `slack`."""
        rates = self.rates(x, t)
        valid = (rates >= -slack) & (rates < np.inf)
        for r in np.flatnonzero((self.checked >= 0) & ~valid):
            entry = self.targets[r] if self.sources[r] == OUTSIDE else self.sources[r]
            raise self.fault(self.checked[r], entry, x, t, rates[r])


def _summands(tree: Tree) -> list[Tree]:
    """Return the trees that a tree adds up."""
    if tree[0] != "+":
        return [tree]
    return _summands(tree[1]) + _summands(tree[2])
