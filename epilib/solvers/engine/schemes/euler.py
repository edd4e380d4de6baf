r"""The Euler-Maruyama scheme: :math:`x + f(x, t)\,h + G(x, t)\,dB`. It may leave the domain.

Stratonovich noise is first written as Itô noise, which adds
:math:`\frac12 \sum_m (G_m \cdot \nabla) G_m` to the drift. Milstein's scheme multiplies that same
term by :math:`dB_m^2 - h`, so the step here serves both.
"""

import math
from typing import Any

from .. import environment
from ..parts import Work, cumulative_hazards, linear, noise_strengths
from ..simd import Lanes, add, compiled, copy, every, if_above, inlined, load, store
from ..tables import MILSTEIN, Tables
from . import Scheme, milstein

SCHEME = Scheme(
    "euler", weak_order=1, strong_order={"commuting": 0.5, "any": 0.5}, non_negative=False
)
_NUDGE = 1e-4  # of a typical increment: the step of a central difference


@compiled
def _product(term: Any, x: Any) -> Lanes:
    """Return the product of a noise term's compartments: S I, or just the one."""
    if term.partner < 0:
        return load(x, term.at)
    return load(x, term.at) * load(x, term.partner)


@compiled
def _transfer(term: Any, amount: Lanes, y: Any) -> None:
    """Move people along a noise term, and count them in its tally.

    In the state y, `amount` goes to the row `term.at`, and comes from `term.partner` if there is
    one.
    """
    add(y, term.at, amount)
    add(y, term.partner, 0.0 - amount)
    add(y, term.tally, term.sign * amount)


@compiled
def _simple_noise(terms: Any, step: Any, db: Any, x: Any, y: Any) -> None:
    """Add to y the noise G(x) dB of the terms with constant strength.

    `step` gives their range in the table `terms`, and `db` each Brownian motion's increment. x is
    the state at the step's start. In x, y and `db`, a column is a path.
    """
    for i in range(step.terms, step.terms_end):
        term = terms[i]
        _transfer(term, term.strength * load(db, term.motion) * _product(term, x), y)


@inlined
def _simple_correction(tables: Tables, step: Any, db: Any, x: Any, work: Work) -> None:
    """Add to work.y the corrections to Euler's step for the noise terms of constant strength.

    They are Milstein's term, under that scheme, and the drift that makes Stratonovich noise Itô
    noise. x is the state at the step's start, and `db` each Brownian motion's increment.
    """
    is_milstein = 1.0 if tables.scheme == MILSTEIN else 0.0
    is_stratonovich = 1 - tables.ito
    direction = work.z  # G(x) dB
    for row in range(tables.size):
        store(direction, row, every(0.0))
    _simple_noise(tables.noise.terms, step, db, x, direction)
    for i in range(step.terms, step.terms_end):
        term = tables.noise.terms[i]
        along_noise, along_itself = milstein.derivatives(term, x, direction)
        random = is_milstein * load(db, term.motion) * along_noise
        mean = (is_stratonovich - is_milstein) * step.length * term.strength * along_itself
        _transfer(term, term.strength / 2 * (random + mean), work.y)


@inlined
def _general_noise(
    tables: Tables, motion: Any, now: float, h: float, db: Any, x: Any, work: Work
) -> None:
    """Add to work.y the noise G dB of a general motion, and its correction if it needs one.

    The derivative of G along itself is a central difference between the states x +- nudge * G.

    `motion` is the record of a Brownian motion whose terms vary or share a compartment. The
    correction is Milstein's term, or the drift that makes Stratonovich noise Itô noise.
    """
    terms, strengths = tables.noise.terms, work.strengths
    count = motion.terms_end - motion.terms
    increment = load(db, terms[motion.terms].motion)
    noise_strengths(tables.bytecode, motion, terms, now, x, strengths, work.lowest, work.fault)
    for row in range(count):
        term = terms[motion.terms + row]
        size = load(strengths, row) * _product(term, x)
        store(strengths, count + row, size)  # G at x, out of the way of later strengths
        _transfer(term, size * increment, work.y)

    if tables.scheme == MILSTEIN or tables.ito == 0:
        weight = every((1 - tables.ito) * h)
        if tables.scheme == MILSTEIN:
            weight = weight + (increment * increment - h)
        nudge = _NUDGE * math.sqrt(h)
        nudged = work.z
        for side in range(-1, 2, 2):
            copy(x, nudged, tables.width + 1)
            for row in range(count):
                size = load(strengths, count + row)
                _transfer(terms[motion.terms + row], side * nudge * size, nudged)
            noise_strengths(
                tables.bytecode, motion, terms, now, nudged, strengths, work.lowest, work.fault
            )
            for row in range(count):
                term = terms[motion.terms + row]
                size = load(strengths, row) * _product(term, nudged)
                _transfer(term, side / (4 * nudge) * weight * size, work.y)


@inlined
def advance(tables: Tables, step_type: int, now: float, db: Any, x: Any, work: Work) -> None:
    """Advance x from the time `now`, by one step of Euler's scheme or of Milstein's.

    x is the state and `db` each Brownian motion's increment, with a column for each path.
    `step_type` picks the rates and the step's length. `work.lowest` keeps any value below zero.
    """
    step, y = tables.step_types[step_type], work.y
    linear(tables, step_type, x, y)
    cumulative_hazards(tables, step, now, step.length, x, work)
    for row in range(step.channel_count):
        channel = tables.channels[step.channels + row]
        amount = load(work.hazards, row)
        if channel.source >= 0:
            amount = amount * load(x, channel.source)
        add(y, channel.target, amount)
        add(y, channel.tally, amount)
        add(y, channel.source, 0.0 - amount)

    _simple_noise(tables.noise.terms, step, db, x, y)
    if tables.scheme == MILSTEIN or tables.ito == 0:
        _simple_correction(tables, step, db, x, work)
    for i in range(step.motions, step.motions_end):
        store(x, tables.width, every(now))
        _general_noise(tables, tables.noise.motions[i], now, step.length, db, x, work)
    environment.advance(tables.environment, step_type, db, y)

    lowest = load(work.lowest, 0)
    for row in range(tables.people):
        lowest = if_above(lowest, load(y, row), load(y, row), lowest)
    store(work.lowest, 0, lowest)
    copy(y, x, tables.width)
