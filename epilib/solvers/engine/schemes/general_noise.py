r"""The positive scheme's step for one general motion, whose terms must move together.

Let :math:`dx_k = v_k(x)\,x_k\,dB`, where :math:`v_k` is the *volatility* of compartment k: the sum,
per person, of the terms that touch it. The step is taken in logarithms, so no compartment can turn
negative. In a pool that keeps its total (see `noise`) the coordinates are
:math:`z_k = \log(x_k / x_0)`, where :math:`x_0` is the pool's first member, and by Itô's formula

.. math:: dz_k = (v_k - v_0)\,dB - \frac12 (v_k^2 - v_0^2)\,dt.

The ratios and the total give the state back. In any other pool :math:`z_k = \log x_k`, and
:math:`v_0 = 0`. Itô noise takes Platen's explicit step of weak order 2. Stratonovich noise has no
dt term, and takes the classical Runge-Kutta step along dB.
"""

import math
from typing import Any

from ..bytecode import Bytecode
from ..functions import exp
from ..noise import NoiseTables
from ..parts import noise_strengths
from ..simd import Lanes, add, compiled, every, fma, if_above, inlined, load, store, subroutine

NOBODY = 1e-305  # fewer people than this cannot be divided by
# Each entry of the state has these rows of `stages`: its volatility, its value at the start of the
# step, the change in z gathered so far, and the two parts of Platen's supporting values.
ROWS = 5
_VOLATILITY, _START, _GATHERED, _DRIFT, _SPREAD = range(ROWS)


@compiled
def _stage_count(ito: float) -> int:
    """Return the stages of a step: 3 of Platen's for Itô noise, or else 4 of Runge and Kutta's."""
    return 3 if ito else 4


@compiled
def _platen(stage: int, h: float, db: Lanes, a: Lanes, b: Lanes, stages: Any, row: int) -> Lanes:
    """Take in dz = a dt + b dB at one of three stages, and return the change in z to go to next.

    The stages are the start, and the supporting values a h + b sqrt(h) and a h - b sqrt(h) from it.

    z is one compartment's logarithmic coordinate, and the change is measured from the step's start.
    Between stages its sums are kept in `stages`, in the rows from `row` on.
    """
    root = math.sqrt(h)
    if stage == 0:
        store(stages, row + _GATHERED, 0.5 * (h * a + b * db))
        store(stages, row + _DRIFT, h * a)
        store(stages, row + _SPREAD, root * b)
        return h * a + root * b
    side = 1 / root if stage == 1 else -1 / root
    from_drift = h * a * fma(side, db, 1.0)
    from_noise = b * fma(side, db * db - h, db)
    gathered = load(stages, row + _GATHERED) + 0.25 * (from_drift + from_noise)
    if stage == 2:
        return gathered
    store(stages, row + _GATHERED, gathered)
    return load(stages, row + _DRIFT) - load(stages, row + _SPREAD)


@compiled
def _runge_kutta(stage: int, slope: Lanes, stages: Any, row: int) -> Lanes:
    """Take in the slope b dB at one of four stages, and return the change in z to go to next.

    z is one compartment's logarithmic coordinate, with dz = b dB, and the change is measured from
    the step's start. The weighted slopes are summed in `stages`, in the rows from `row` on.
    """
    if stage == 0:
        store(stages, row + _GATHERED, (1 / 6) * slope)
        return 0.5 * slope
    gathered = load(stages, row + _GATHERED)
    if stage == 3:
        return gathered + (1 / 6) * slope
    store(stages, row + _GATHERED, gathered + (1 / 3) * slope)
    return 0.5 * slope if stage == 1 else slope


@compiled
def _growth(
    stage: int, ito: float, h: float, db: Lanes, own: Lanes, base: Lanes, stages: Any, row: int
) -> tuple[Lanes, Lanes]:
    """Return, as a fraction, the factor by which e^z differs from its start at the next stage.

    `own` and `base` are the volatilities v_k and v_0. After the last stage comes the step's end.

    A volatility is a compartment's noise per person. z is the logarithm of compartment k, relative
    to compartment 0 if their total is fixed. The pair returned is a numerator and a denominator.
    """
    b = own - base
    if ito:
        change = _platen(stage, h, db, -0.5 * b * (own + base), b, stages, row)
    else:
        change = _runge_kutta(stage, b * db, stages, row)
    if stage == _stage_count(ito) - 1:
        return exp(change), every(1.0)
    even = fma(change * change, 1 / 12, 1.0)  # Padé's two positive quadratics will do for a stage
    return fma(0.5, change, even), fma(-0.5, change, even)


@inlined
def _move_pair(
    term: Any, strength: Lanes, stage: int, ito: float, h: float, db: Lanes, x: Any, stages: Any
) -> None:
    """Do as `_move_pool`, more quickly, for the usual pool: the two ends of one term.

    The noise `term` moves people between its `partner` (S) and `at` (I). They are set in x to their
    values for the next `stage`, with the sum that they had at the step's start, as kept in
    `stages`.
    """
    row = ROWS * term.at
    own = strength * load(x, term.partner)
    base = 0.0 - strength * load(x, term.at)
    numerator, denominator = _growth(stage, ito, h, db, own, base, stages, row)
    i = load(stages, row + _START)
    s = load(stages, ROWS * term.partner + _START)
    weights = i * numerator + s * denominator
    scale = if_above(weights, NOBODY, (i + s) / weights, 0.0)
    store(x, term.at, scale * (i * numerator))
    store(x, term.partner, scale * (s * denominator))


@inlined
def _add_volatilities(noise: NoiseTables, motion: Any, strengths: Any, x: Any, stages: Any) -> None:
    """Add each term's part to the volatilities of its compartments.

    A volatility is the v in dx = v x dB, and is summed in its compartment's row of `stages`.
    `strengths` has a row for each noise term of the Brownian `motion`, and a column for each path.
    """
    for row in range(motion.terms_end - motion.terms):
        term = noise.terms[motion.terms + row]
        strength = load(strengths, row)
        if term.partner < 0:
            add(stages, ROWS * term.at + _VOLATILITY, strength)
        else:
            add(stages, ROWS * term.at + _VOLATILITY, strength * load(x, term.partner))
            add(stages, ROWS * term.partner + _VOLATILITY, 0.0 - strength * load(x, term.at))


@inlined
def _move_pool(
    members: Any, pool: Any, stage: int, ito: float, h: float, db: Lanes, x: Any, stages: Any
) -> None:
    """Move a pool's members to the next stage's state, or from the last to the step's end.

    A pool is a set of the state's entries among which one Brownian motion moves people; `pool`
    gives its range in the table `members`. x is overwritten, from the starts and volatilities in
    `stages`.
    """
    first, reference = pool.members, members[pool.members]
    base = people = every(0.0)
    if pool.conserved:
        first += 1
        base = load(stages, ROWS * reference + _VOLATILITY)
        people = load(stages, ROWS * reference + _START)
        store(x, reference, people)
    weights = people
    for i in range(first, pool.members_end):
        row = ROWS * members[i]
        volatility = load(stages, row + _VOLATILITY)
        numerator, denominator = _growth(stage, ito, h, db, volatility, base, stages, row)
        start = load(stages, row + _START)
        weight = start * (numerator / denominator)
        store(x, members[i], weight)
        people = people + start
        weights = weights + weight
    if pool.conserved:  # x has the right ratios; give it the right total
        scale = if_above(weights, NOBODY, people / weights, 0.0)
        for i in range(pool.members, pool.members_end):
            store(x, members[i], scale * load(x, members[i]))


@subroutine
def advance(
    bytecode: Bytecode, noise: NoiseTables, motion: Any, ito: float, now: float, h: float, db: Any,
    x: Any, strengths: Any, stages: Any, lowest: Any, fault: Any,
) -> None:  # fmt: skip
    """Apply to x the noise of one general motion, over a step of length h.

    `motion` is the record of a Brownian motion whose terms must be stepped together. x is the state
    and `db` each motion's increment, with a column for each path. `strengths` and `stages` are room
    to work in; for `lowest` and `fault` see `check_range`.
    """
    increment = load(db, noise.terms[motion.terms].motion)
    first_member = noise.pools[motion.pools].members
    members_end = noise.pools[motion.pools_end - 1].members_end
    for i in range(first_member, members_end):
        store(stages, ROWS * noise.members[i] + _START, load(x, noise.members[i]))

    for stage in range(_stage_count(ito)):
        noise_strengths(bytecode, motion, noise.terms, now, x, strengths, lowest, fault)
        if motion.only_pairs:
            for row in range(motion.terms_end - motion.terms):
                term = noise.terms[motion.terms + row]
                _move_pair(term, load(strengths, row), stage, ito, h, increment, x, stages)
        else:
            for i in range(first_member, members_end):
                store(stages, ROWS * noise.members[i] + _VOLATILITY, every(0.0))
            _add_volatilities(noise, motion, strengths, x, stages)
            for i in range(motion.pools, motion.pools_end):
                _move_pool(noise.members, noise.pools[i], stage, ito, h, increment, x, stages)

    for i in range(motion.tallies, motion.tallies_end):
        share = noise.tallies[i]
        change = load(x, share.entry) - load(stages, ROWS * share.entry + _START)
        add(x, share.tally, share.weight * change)
