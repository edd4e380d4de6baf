r"""Milstein's scheme: Euler's step, and the next term of the Itô-Taylor expansion.

For noises that commute that term is :math:`\frac12 (G\,dB \cdot \nabla)\,G\,dB`, less its mean. The
step itself is in `euler`. It may leave the domain.
"""

from itertools import combinations
from typing import Any

from ....analysis.system import System
from ..noise import ends_of, general_motions
from ..simd import Lanes, compiled, load
from . import Scheme

SCHEME = Scheme("milstein", weak_order=1, strong_order={"commuting": 1}, non_negative=False)


def check(system: System) -> None:
    """Refuse noises that may not commute.

    Terms of two simple motions do if they act on the same compartments, or have none in common. A
    general motion must neither move nor read anything that another motion moves.

    A motion is a Brownian motion. It is general if its strength varies or two of its terms share a
    compartment, and simple otherwise.
    """
    general = general_motions(system)
    clashes: set[int] = set()
    for a, b in combinations(system.noise, 2):
        ours, theirs = set(ends_of(a)), set(ends_of(b))
        both_simple = a.motion not in general and b.motion not in general
        if a.motion != b.motion and not (both_simple and ours == theirs):
            clashes |= ours & theirs
    for motion, program in system.factors.items():
        read = set().union(*(program.reads[output] for output in program.outputs))
        if not read.isdisjoint(range(system.size, system.width)):
            raise ValueError(
                "scheme 'milstein' needs noises that commute, and one that depends on the "
                "environment does not commute with it; use scheme='positive'."
            )
        for term in system.noise:
            if term.motion != motion:
                clashes |= read.intersection(ends_of(term))
    if clashes:
        raise ValueError(
            "scheme 'milstein' needs noises that commute, and two that involve "
            f"{system.name(min(clashes))} do not; use scheme='positive', or set one of them to 0."
        )


@compiled
def derivatives(term: Any, x: Any, direction: Any) -> tuple[Lanes, Lanes]:
    """Differentiate the product of a term's compartments: along `direction`, and along itself.

    The product is S I for transmission noise, and otherwise the one compartment. `direction` is a
    change in the state x. "Itself" is the change that this noise term makes, at unit strength.
    """
    i, change_in_i = load(x, term.at), load(direction, term.at)
    if term.partner < 0:
        return change_in_i, i
    s, change_in_s = load(x, term.partner), load(direction, term.partner)
    return change_in_i * s + i * change_in_s, s * i * (s - i)
