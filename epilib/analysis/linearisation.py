r"""The linearisation of the infected block at a state without disease.

While the infected compartments v are small, they obey

.. math:: dv = F v\,dt + \sum_m \operatorname{diag}(g_m)\, v\,dB_m, \qquad F = T - \Sigma,

where T holds the new infections and :math:`\Sigma` the transitions. Then
:math:`R_0 = \rho(T \Sigma^{-1})`. Itô's correction adds :math:`\frac12 \sum_m g_m^2` to each exit
rate; the same formula then gives :math:`R_0^S`, and F becomes Q.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..declaration.checks import listed
from ..declaration.expressions import names
from ..declaration.inputs import Array, one_of
from ..declaration.model import Model, parsed
from .environment import averaging
from .structure import check_every_environment, check_linear
from .system import System

_MOST_CHECKS = 16  # of the states along a period, at which the rates are checked to be linear


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The infected block at the disease-free equilibrium, by compartment and then by group.

    Attributes
    ----------
    new_infections
        The matrix T.
    transitions
        The matrix Sigma.
    noise
        The intensities g, with a row for each Brownian motion.
    correction
        What Itô's formula takes from each growth rate: half the sum of g squared. It is zero for
        Stratonovich noise and for noise with a correlation time.
    """

    new_infections: Array
    transitions: Array
    noise: Array
    correction: Array

    @property
    def jacobian(self) -> Array:
        """The matrix F = T - Sigma."""
        return self.new_infections - self.transitions

    @property
    def q(self) -> Array:
        """The matrix Q = F - diag(correction)."""
        return self.jacobian - self.correction[..., None] * np.eye(self.correction.shape[-1])


def linearise_at(system: System, state: Array, t: Any = None) -> Linearisation:
    """Linearise the infected block at states in which nobody is infected, and at the times `t`.

    The last axis of `state` is the state. Any axes before it are those of `t`, and lead each array
    of the result.
    """
    model, infected = system.model, system.infected
    slopes = system.slopes(state, t, infected)  # of each channel's rate, by each infected entry
    if system.is_general:
        _check_some_states(system, state, slopes, t)
    if parsed(model).processes and state.ndim == 1:
        check_every_environment(system, state)

    effects = system.moves.T[infected]  # of each channel, on each infected entry
    slopes[..., ~effects.any(axis=0), :] = 0  # those of other flows need not be finite
    from_infected = np.isin(system.sources, infected)
    block = np.ix_(infected, infected)
    births = system.births[block]  # such as shedding, or infection at birth
    new_infections = births + (effects * ~from_infected) @ slopes
    transitions = births - system.linear[block] - (effects * from_infected) @ slopes

    noise, variance = _noise_moments(system, state, t)
    is_ito = model.calculus == "ito" and not model.correlation_time
    correction = variance / 2 if is_ito else np.zeros_like(variance)
    return Linearisation(new_infections, transitions, noise, correction)


def _check_some_states(system: System, states: Array, slopes: Array, times: Any) -> None:
    """Check that the rates are linear in a rare infection, at an even sample of the states.

    `slopes` is by (..., channels, infected), with the leading axes of `states` and of any `times`.
    """
    indices = list(np.ndindex(states.shape[:-1]))
    stride = 1 + len(indices) // _MOST_CHECKS
    for index in indices[::stride]:
        time = None if times is None else times[index]
        check_linear(system, states[index], slopes[index], time)


def noise_per_person(system: System, states: Array, entries: list[int], t: Any = None) -> Array:
    """Return the noise per person g, by (..., motions, entries), at `states` of (..., rows).

    Brownian motion m adds ``g[m, e] * x[e] * dB_m`` to entry e, for each of the `entries` of the
    state. One motion's terms on an entry add up.
    """
    g = np.zeros((len(system.model.motions), len(entries), *states.shape[:-1]))
    intensities = system.intensities(states, t)
    for i, term in enumerate(system.noise):
        if term.at in entries:
            g[term.motion, entries.index(term.at)] += intensities[..., i]
    return np.moveaxis(g, (0, 1), (-2, -1))


def _noise_moments(system: System, state: Array, t: Any) -> tuple[Array, Array]:
    """Return the means, over the environment, of g and of the sum of its squares over motions.

    g is the noise per infected person, by (..., motions, infected). A `state` that includes the
    environment is not averaged.
    """
    if not (system.processes and system.factors) or state.shape[-1] == system.width:
        g = noise_per_person(system, state, system.infected, t)
        return g, (g**2).sum(axis=-2)
    mean, mean_square = 0.0, 0.0
    for values, weight in zip(
        *averaging(system.processes, [*system.factors.values()]), strict=True
    ):
        environment = np.broadcast_to(values, (*state.shape[:-1], len(values)))
        g = noise_per_person(
            system, np.concatenate([state, environment], axis=-1), system.infected, t
        )
        mean += weight * g
        mean_square += weight * (g**2).sum(axis=-2)
    return np.asarray(mean), np.asarray(mean_square)


def generations(
    model: Model, linear: Linearisation, counted: Sequence[str] | None, stochastic: bool
) -> tuple[Array, Array, Any]:
    """Split F into what begins a generation, less what continues or ends one.

    By default those are T and Sigma. With `counted`, a generation begins whenever somebody enters a
    counted compartment, by infection or from an uncounted stage, and at no other time. The third
    result marks the entries at which one can begin.

    F is the Jacobian of the infected, and the first two results have its shape. `stochastic` adds
    Itô's correction to the second, for R0^S.
    """
    begins, exits = linear.new_infections, linear.transitions
    if stochastic:
        exits = exits + linear.correction[..., None] * np.eye(begins.shape[-1])
    if counted is None:
        return begins, exits, _marked(model, _entered_on_infection(model))

    if not listed("counted", counted, str):
        raise ValueError(f"counted is empty; choose from: {', '.join(model.infected)}.")
    for name in counted:
        one_of("counted: the infected compartment", name, model.infected)
    is_counted = _marked(model, set(counted))
    from_uncounted = -exits * ~is_counted  # the transitions out of the uncounted entries
    entering = is_counted[:, None] * (begins + from_uncounted)
    return entering, exits + entering - begins, is_counted


def _entered_on_infection(model: Model) -> set[str | None]:
    """Return the targets of flows from the uninfected or the outside, or that need a contact."""
    infected, entered = set(model.infected), set()
    for term in parsed(model).terms:
        if term.kind != "flow":
            continue
        if term.source not in infected or not infected.isdisjoint(names(term.hazard)):
            entered.add(term.target)
    return entered


def _marked(model: Model, compartments: set[Any]) -> Any:
    """Return, for each infected entry, whether it belongs to one of these compartments."""
    return np.repeat([name in compartments for name in model.infected], model.groups)


def never_ending(counted: Sequence[str] | None) -> ValueError:
    """Return the error for a generation that need not end."""
    other = "" if counted is None else ", and count every compartment that can sustain the disease"
    return ValueError(
        "Some infected people never stop being infected, so the reproduction number is not "
        f"finite; give every group a recovery or death rate above zero{other}."
    )
