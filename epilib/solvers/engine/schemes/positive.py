r"""The default scheme, which keeps every compartment non-negative.

It is the symmetric splitting L(h/2) C(h/2) N(dB) C(h/2) L(h/2), and each factor maps non-negative
states to non-negative states.

L, the constant and linear flows, is solved exactly by a matrix exponential.

C, every other flow, takes each hazard :math:`\Lambda` at the middle of its half step, in time and
at a predicted state. Of the source it keeps the share :math:`1/(1 + x + x^2/2)`,
:math:`x = \Lambda h/2`, and moves the rest. A flow from outside adds x.

N is exact for proportional noise, a geometric Brownian motion. Transmission noise keeps S + I
fixed, and :math:`z = \log(I/S)` obeys :math:`dz = g\,dB + \frac12 g^2 \tanh(z/2)\,dt` with
:math:`g = \sigma (S + I)`. The noise is additive there, so a Heun step has weak order 2. It is not
additive where :math:`\sigma` varies, or where one motion drives two flows of a compartment; see
`general_noise`. N also moves the environment.

Odd steps take the parts of N in reverse order, which makes two steps a symmetric splitting of them.
"""

from typing import Any

from .. import environment
from ..functions import exp
from ..parts import Work, cumulative_hazards, linear, mass_action_hazards
from ..simd import Lanes, add, compiled, copy, every, fma, if_above, inlined, load, store
from ..tables import Tables
from . import Scheme, general_noise
from .general_noise import NOBODY

SCHEME = Scheme(
    "positive", weak_order=2, strong_order={"commuting": 1, "any": 0.5}, non_negative=True
)


@compiled
def _move_people(tables: Tables, step: Any, hazards: Any, x: Any, backwards: bool) -> None:
    """Move people along each channel in turn, given its cumulative hazard.

    A channel is one flow in one group. `hazards` has a row for each: its rate per person times the
    time taken, or for a flow from outside the people who arrive. The state x, with a column for
    each path, is changed in place; `backwards` reverses the order of the channels.
    """
    for i in range(step.channel_count):
        row = step.channel_count - 1 - i if backwards else i
        channel = tables.channels[step.channels + row]
        hazard = load(hazards, row)
        if channel.source >= 0:
            odds = fma(0.5 * hazard, hazard, hazard)  # of leaving: e^hazard - 1, to second order
            kept = load(x, channel.source) / (1.0 + odds)
            store(x, channel.source, kept)
            moved = kept * odds
        else:
            moved = hazard
        add(x, channel.target, moved)
        add(x, channel.tally, moved)


@inlined
def _nonlinear_flows(
    tables: Tables, step: Any, now: float, x: Any, work: Work, backwards: bool, general: bool
) -> None:
    """Take the half step C by the midpoint rule; `now` is its middle.

    C is every flow that is neither constant nor linear. It changes the state x in place, in reverse
    order if `backwards`. `general` allows for hazards beyond mass action.
    """
    middle = work.z
    copy(x, middle, tables.width)
    for stage in range(2):
        # First move the copy to the middle. Then move x all the way, with the hazards there.
        h = step.length / 4 if stage == 0 else step.length / 2
        moving = middle if stage == 0 else x
        if general:
            cumulative_hazards(tables, step, now, h, middle, work)
        else:
            mass_action_hazards(tables, step, h, middle, work)
        _move_people(tables, step, work.hazards, moving, backwards)


@compiled
def _inverse(total: Lanes) -> Lanes:
    """Return 1 / total, and 0 for a group with no people to speak of."""
    return if_above(total, NOBODY, 1.0 / total, 0.0)


@compiled
def _transmission_noise(term: Any, noise: Lanes, drift: float, x: Any) -> None:
    """Take Heun's step in z = log(I/S), for dz = (S + I) (noise + drift (I - S)) over the step.

    I and S are the rows `term.at` and `term.partner` of x, and keep their sum. `noise` is sigma dB
    for each path, and `drift` is sigma^2 h / 2 for Itô noise and 0 for Stratonovich.
    """
    i, s = load(x, term.at), load(x, term.partner)
    people = s + i
    # Euler's step in z multiplies I/S by a factor. Let `weight` take it all: I/S is now weight/s.
    weight = i * exp(people * fma(drift, i - s, noise))
    difference = people * ((weight - s) * _inverse(weight + s))  # I - S there
    correction = (0.5 * drift) * people * (difference - (i - s))
    weight = weight * fma(fma(0.5, correction, 1.0), correction, 1.0)  # e^correction, nearly; > 0
    scale = _inverse(weight + s)
    store(x, term.at, people * (weight * scale))
    store(x, term.partner, people * (s * scale))


@compiled
def _simple_noise(tables: Tables, step: Any, db: Any, x: Any, backwards: bool) -> None:
    """Apply each noise term of constant strength in turn, in reverse order if `backwards`.

    x is the state, changed in place, and `db` each Brownian motion's increment over the `step`.
    Both have a column for each path.
    """
    for i in range(step.terms_end - step.terms):
        term = tables.noise.terms[step.terms_end - 1 - i if backwards else step.terms + i]
        sigma = term.strength
        noise = sigma * load(db, term.motion)
        drift = tables.ito * sigma * sigma * step.length / 2  # what Itô's formula adds
        before = load(x, term.at)
        if term.partner < 0:
            store(x, term.at, before * exp(noise - drift))
        else:
            _transmission_noise(term, noise, drift, x)
        add(x, term.tally, term.sign * (load(x, term.at) - before))


@inlined
def _all_noise(
    tables: Tables, step_type: int, now: float, db: Any, x: Any, work: Work, backwards: bool
) -> None:
    """Apply in turn the simple noise, each general motion, and the step of the environment.

    Simple terms can be stepped one by one; those of a general Brownian motion must go together.
    `db` has each motion's increment, x is changed in place, and `backwards` reverses the order.
    """
    step = tables.step_types[step_type]
    last = step.motions_end - step.motions + 1
    for i in range(last + 1):
        turn = last - i if backwards else i
        if turn == 0:
            _simple_noise(tables, step, db, x, backwards)
        elif turn == last:
            environment.advance(tables.environment, step_type, db, x)
        else:
            store(x, tables.width, every(now))
            motion = tables.noise.motions[step.motions + turn - 1]
            general_noise.advance(
                tables.bytecode, tables.noise, motion, tables.ito, now, step.length, db, x,
                work.strengths, work.stages, work.lowest, work.fault,
            )  # fmt: skip


@inlined
def advance(
    tables: Tables, step_type: int, now: float, odd: bool, db: Any, x: Any, work: Work,
    general: bool,
) -> None:  # fmt: skip
    """Advance x from the time `now` by one step. `general` is known when this is compiled.

    x is the state and `db` each Brownian motion's increment, with a column for each path. An `odd`
    step takes its noises in reverse order. Without `general`, only mass action and simple noise
    act.
    """
    step, y = tables.step_types[step_type], work.y
    linear(tables, step_type, x, y)
    for half in range(2):  # a loop, so that the flows are compiled once
        middle = now + (0.25 + 0.5 * half) * step.length
        _nonlinear_flows(tables, step, middle, y, work, half == 1, general)
        if half == 0:
            if general:
                _all_noise(tables, step_type, now + step.length / 2, db, y, work, odd)
            else:
                _simple_noise(tables, step, db, y, odd)
    linear(tables, step_type, y, x)
