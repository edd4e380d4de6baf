"""What a model is made of: flows, movement and noise, and the rules that each obeys.

The rules keep every compartment non-negative: nothing leaves a compartment that is empty.
"""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import isfinite
from typing import Literal

from .expressions import FORMS, TIME, Tree, names, operations_in, parse
from .inputs import one_of
from .rates import ANYTHING, POSITIVE, bounds, divided
from .unsupported import JUMPS, RANDOM_RATE, SQUARE_ROOT_NOISE, reason_against


@dataclass(frozen=True)
class Flow:
    """People who move from one compartment to another, in every group.

    Parameters
    ----------
    source, target
        Compartments. ``None`` is the outside: a birth has no source and a death no target.
    rate
        People per unit time, as text: ``"gamma * I"``, ``"b * S * I / (S + I + R)"``. It may hold
        numbers, compartments, parameters, the environment, ``t`` and ``pi``; the operators
        ``+ - * / **``; comparisons, which are 0 or 1; and ``exp log sqrt sin cos tanh min max``.
        In ``"S * (beta @ I)"``, ``beta[k][j]`` acts on group k from group j. The rate must be zero
        when the source is empty.
    tally
        A name for the count of those who have passed, which starts at 0 and is read as
        ``run[tally]``. Several flows may share one.
    """

    source: str | None
    target: str | None
    rate: str
    tally: str | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Move:
    """People who change group and stay in their compartment: migration, or ageing.

    Parameters
    ----------
    compartments
        Those whose members move.
    rate
        A matrix of rates per person, as text. ``M[k][j]`` is the rate to group k from group j, and
        its diagonal moves nobody. A factor beside the matrix belongs to the group j they leave.
    """

    compartments: Sequence[str]
    rate: str

    def __post_init__(self) -> None:
        if isinstance(self.compartments, list):
            object.__setattr__(self, "compartments", tuple(self.compartments))


@dataclass(frozen=True)
class Noise:
    """White noise that moves ``rate * dB`` people from `source` to `target`.

    Parameters
    ----------
    source, target, rate
        Proportional noise has the outside at one end: ``Noise("I", None, "sigma * I")``.
        Transmission noise joins an uninfected to an infected compartment and is proportional
        to both: ``Noise("S", "I", "sigma * S * I")``. Either may carry any further factor, as in
        ``"sigma * S * I / (1 + a * I)"``.
    motion
        The name of the Brownian motion. Different names are independent. Noises with one name
        rise and fall together, as when one contact rate infects both S and the vaccinated V.
    shared
        Whether one motion drives every group, or each group has an independent one.
    tally
        Where the people whom it moves are counted, net of those whom it moves back. By default
        that is the tally of the flow with the same source and target.
    """

    source: str | None
    target: str | None
    rate: str
    motion: str = "B"
    shared: bool = True
    tally: str | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Term:
    """A flow, a noise or one compartment's movement, parsed and checked.

    `rate` is the tree of what was written. `hazard` is that per person of the source; for a flow
    from outside it is the rate itself, and for noise the rate over each of its ends. Movement has
    the same source and target, and its matrix applied to 1 for both trees.
    """

    kind: Literal["flow", "move", "noise"]
    declared: Flow | Move | Noise
    source: str | None
    target: str | None
    rate: Tree
    hazard: Tree
    tally: str | None = None
    motion: str | None = None
    shared: bool = True

    @property
    def ends(self) -> list[str]:
        """The source and the target, without the outside."""
        return [end for end in (self.source, self.target) if end is not None]


def read_terms(
    declared: Sequence[Flow | Move | Noise],
    compartments: tuple[str, ...],
    infected: Collection[str],
    parameters: tuple[str, ...],
    environment: tuple[str, ...],
    closed: Mapping[str, Sequence[str]],
    negative: Collection[str],
) -> list[Term]:
    """Parse every term, or raise ValueError naming the first that breaks a rule.

    `negative` lists the parameters that have a negative value.
    """

    def read(item: Flow | Move | Noise) -> list[Term]:
        if not isinstance(item.rate, str):
            raise ValueError(f"write the rate as text, with its compartments. {FORMS}")
        _check_ends(item, compartments)
        rate = parse(item.rate, (*compartments, *parameters, *environment))
        if isinstance(item, Move):
            applied = "@", rate, 1.0
            return [Term("move", item, name, name, applied, applied) for name in item.compartments]
        _check_stays_closed(item, closed)
        if isinstance(item, Flow):
            return [_flow(item, rate, signed={*environment, *negative})]
        return [_noise(item, rate, infected)]

    terms: list[Term] = []
    for item in declared:
        try:
            terms += read(item)
        except ValueError as error:
            raise ValueError(f"{item!s:.300}: {error}") from None
    _check_motions(terms)
    for term in terms:
        _warn_of_jumps(term)
    return [_with_tally(term, terms) if term.motion else term for term in terms]


def _check_ends(item: Flow | Move | Noise, compartments: tuple[str, ...]) -> None:
    """Refuse compartments that are unknown or repeated."""
    if isinstance(item, Move):
        ends: Sequence[str | None] = item.compartments
        if not isinstance(ends, tuple) or not ends or None in ends:
            raise ValueError("give a list of compartments, such as ['S', 'I'].")
    else:
        ends = item.source, item.target
    for end in ends:
        if end is not None:
            one_of("the compartment", end, compartments)
    if len(set(ends)) < len(ends):
        raise ValueError("two of its compartments are the same; change one of them.")


def _check_stays_closed(item: Flow | Noise, closed: Mapping[str, Sequence[str]]) -> None:
    """Refuse a term that enters or leaves a population of fixed size."""
    for size, members in closed.items():
        if (item.source in members) != (item.target in members):
            raise ValueError(
                f"it changes {' + '.join(members)}, which `closed` fixes at {size}; if that total "
                "does change, drop `closed`, and if not, keep the term within those compartments."
            )


def _flow(flow: Flow, rate: Tree, signed: Collection[str]) -> Term:
    """Return a flow as a term, with its hazard: the parsed `rate` per person of the source.

    The `signed` names may be negative.
    """
    source = flow.source
    if source is None:
        hazard = rate
    elif (hazard := divided(rate, source)) is None:
        _check_stops_when_empty(flow, source, rate, signed)
        hazard = "/", rate, source
    return Term("flow", flow, source, flow.target, rate, hazard, flow.tally)


def _check_stops_when_empty(flow: Flow, source: str, rate: Tree, signed: Collection[str]) -> None:
    """Refuse a rate unless interval arithmetic shows that it takes nobody from an empty source."""
    ranges = {name: ANYTHING if name in signed else POSITIVE for name in names(rate)}
    _, highest = bounds(rate, ranges | {source: (0.0, 0.0)})
    if highest <= 0:
        return
    remedy = (
        f"multiply it by {source} if it is a rate per person. A cap, as in "
        f"'min(..., k * {source})', gives a different model while {source} is small"
    )
    if "@" in flow.rate and source in ranges:
        remedy = f"put the matrix product in brackets, as in '{source} * (beta @ I)'"
    raise ValueError(
        f"the rate need not be zero when {source} is, so it could drain an empty compartment; "
        f"{remedy}."
    )


def _noise(noise: Noise, rate: Tree, infected: Collection[str]) -> Term:
    """Return a noise with its factor: what is left of the rate after dividing by each end."""
    source, target = noise.source, noise.target
    ends = [end for end in (source, target) if end is not None]
    factor = rate
    for end in ends:
        factor = divided(factor, end)
    proportional = factor is not None and not any(_singular(factor, end) for end in ends)

    if not proportional and _has_root_of(rate, ends):
        raise ValueError(SQUARE_ROOT_NOISE)
    if len(ends) == 2 and (source in infected or target not in infected):
        raise ValueError(
            "white noise between two compartments must go from an uninfected to an infected one. "
            f"{RANDOM_RATE} Noise on {source} alone is a different model too, in which {target} "
            f"gains nothing: write Noise({source!r}, None, 'sigma * {source}')."
        )
    if not proportional:
        raise ValueError(_why_not_proportional(noise, rate, ends, infected))
    if not isinstance(noise.motion, str) or not noise.motion:
        raise ValueError("motion must be a name, such as 'B'.")
    shared = bool(noise.shared)
    return Term("noise", noise, source, target, rate, factor, noise.tally, noise.motion, shared)


def _why_not_proportional(
    noise: Noise, rate: Tree, ends: list[str], infected: Collection[str]
) -> str:
    """Return the refusal of a noise that is not proportional to each of its ends."""
    other_infected = set(names(rate)).intersection(infected).difference(ends)
    if len(ends) == 2 and (other_infected or "@" in noise.rate):
        source, target = ends
        return (
            f"white noise from {source} to {target} that other infected compartments or groups "
            f"drive is not supported: it does not vanish when {target} is empty, so it could drain "
            f"an empty compartment and make {target} negative. {RANDOM_RATE}"
        )
    return (
        "noise moves people both ways, so it could drain an empty compartment unless it is "
        f"proportional to each end. For such noise, which is a different model, write "
        f"'sigma * {' * '.join(ends)}', with any further factor that stays finite."
    )


def _has_root_of(rate: Tree, ends: Collection[str]) -> bool:
    """Say whether a rate holds a square root, or a power below 1, of one of the `ends`.

    The `ends` are the compartments that a noise joins.
    """
    radicands = [operand for _, operand in operations_in(rate, "sqrt")]
    for _, base, power in operations_in(rate, "**"):
        if not names(power) and 0 < bounds(power, {})[1] < 1:
            radicands.append(base)
    return any(end in names(radicand) for radicand in radicands for end in ends)


def _singular(factor: Tree, end: str) -> bool:
    """Say whether a factor that is finite elsewhere is not when `end` is empty.

    `factor` is a noise's rate divided by its compartments, and `end` is one of those.
    """
    if end not in names(factor):
        return False
    # Arbitrary values, all different so that no difference of two names is zero.
    values = {name: 0.3 + i / 997 for i, name in enumerate(names(factor))}
    ranges = {name: (value, value) for name, value in values.items()}
    usually = bounds(factor, ranges)
    when_empty = bounds(factor, ranges | {end: (0.0, 0.0)})
    return all(map(isfinite, usually)) and not all(map(isfinite, when_empty))


def _check_motions(terms: Sequence[Term]) -> None:
    """Refuse a motion that the groups share in one term and not in another."""
    shared: dict[str, bool] = {}
    for term in terms:
        if term.motion and shared.setdefault(term.motion, term.shared) != term.shared:
            raise ValueError(f"noise: motion {term.motion!r} is both shared and not; choose one.")


def _warn_of_jumps(term: Term) -> None:
    """Warn of a term that is valid, but was probably meant to make a compartment jump."""
    if term.motion and reason_against(term.motion) == JUMPS:
        finding = f"{term.motion!r} is only a name, and the motion is Brownian"
    elif any(TIME in test[1:] for test in operations_in(term.rate, "==")):
        finding = "t equals a value for one instant only, in which a rate moves nobody"
    else:
        return
    warnings.warn(f"{term.declared}: {finding}; {JUMPS}", RuntimeWarning, stacklevel=4)


def _with_tally(noise: Term, terms: Sequence[Term]) -> Term:
    """Let a noise with no tally of its own count towards that of the flows that it perturbs.

    A tally is a running count of those who pass. The flows are those of `terms` that have the
    noise's source and target.
    """
    if noise.tally is not None:
        return noise
    flows = [term for term in terms if term.kind == "flow"]
    tallies = {f.tally for f in flows if (f.source, f.target) == (noise.source, noise.target)}
    if len(tallies) > 1:
        raise ValueError(
            f"{noise.declared}: the flows with these ends do not share one tally, so it is not "
            "clear where the people whom it moves are counted; give the noise a tally= of its own."
        )
    return replace(noise, tally=tallies.pop()) if tallies else noise
