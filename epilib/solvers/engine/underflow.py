"""Follow an infection below the smallest floating-point number, from which it may come back.

So rare an infection obeys a linear equation and has no effect on anyone else. A *component* is a
set of infected entries that contacts or flows connect. Where one falls below 1e-271 it is
multiplied by a power of two, which is exact, and the power is taken out again when it has grown and
when it is saved. `rescalings` counts, for each component and path, the factors that it holds.
"""

import math
from typing import Any

from .simd import LANES, all_between, compiled, copy, every, if_above, load, store
from .tables import Tables

_BITS = 64
_FACTOR = 2.0**_BITS
_LOW = 2.0**-900  # a component below this gains a factor
_HIGH = 2.0**-800  # and one above this gives a factor back, if it holds any


@compiled
def keep_in_range(tables: Tables, x: Any, rescalings: Any) -> None:
    """Scale up an infection that is about to underflow, and scale it back once it has grown.

    x is the state, with a column for each path. `rescalings` (components, paths) counts the factors
    of 2^64 that each connected set of infected entries holds. Both are changed in place.
    """
    for component in range(len(tables.components) - 1):
        begin, end = tables.components[component], tables.components[component + 1]
        total = every(0.0)
        for i in range(begin, end):
            total = total + load(x, tables.infected[i])
        held = load(rescalings, component)
        if_low = if_above(total, 0.0, 1.0, 0.0)  # no factor lifts a component that is empty
        if_high = if_above(held, 0.0, -1.0, 0.0)
        change = if_above(total, _HIGH, if_high, if_above(total, _LOW, 0.0, if_low))
        if not all_between(0.0, change, 0.0):
            store(rescalings, component, held + change)
            factor = if_above(change, 0.0, _FACTOR, if_above(0.0, change, 1 / _FACTOR, 1.0))
            for i in range(begin, end):
                store(x, tables.infected[i], factor * load(x, tables.infected[i]))


@compiled
def true_values(tables: Tables, x: Any, rescalings: Any, y: Any) -> None:
    """Write to y the state that x stands for, in which an infection may round to zero.

    Both have a column for each path. `rescalings` (components, paths) counts the factors of 2^64 by
    which `keep_in_range` has enlarged each connected set of infected entries in x.
    """
    copy(x, y, tables.width)
    held = every(0.0)
    for component in range(len(tables.components) - 1):
        held = held + load(rescalings, component)
    if all_between(0.0, held, 0.0):
        return
    # What a rescaled infection passed on to other compartments was too large as well: drop it.
    least = if_above(held, 0.0, _HIGH * _FACTOR, 0.0)
    for row in range(tables.size):
        value = load(x, row)
        dropped = if_above(value, 0.0, 0.0, value)  # a negative value stays, to be reported
        store(y, row, if_above(least, value, dropped, value))
    for component in range(len(tables.components) - 1):
        for i in range(tables.components[component], tables.components[component + 1]):
            entry = tables.infected[i]
            for lane in range(LANES):
                factor = math.pow(2.0, -_BITS * rescalings[component, lane])
                y[entry, lane] = x[entry, lane] * factor
