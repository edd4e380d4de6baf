"""What a model is made of: flows, movement and noise, and the rules that each obeys.

The rules keep every compartment non-negative: nothing leaves a compartment that is empty.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from math import isfinite
from typing import Literal

from .expressions import FORMS, Tree, names, parse
from .inputs import one_of
from .rates import ANYTHING, POSITIVE, bounds, divided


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
        ``+ - * / **``; comparisons, which are 0 or 1; and ``exp log sqrt sin cos min max``. In
        ``"S * (beta @ I)"``, ``beta[k][j]`` acts on group k from group j. The rate must be zero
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
        The name of the Brownian motion. Different names are independent.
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


def _flow(flow: Flow, rate: Tree, signed: Collection[str]) -> Term:
    source = flow.source
    hazard = rate if source is None else divided(rate, source)
    if source is not None and hazard is None:
        ranges = {name: ANYTHING if name in signed else POSITIVE for name in names(rate)}
        if bounds(rate, ranges | {source: (0.0, 0.0)})[1] > 0:
            remedy = f"multiply it by {source}, or cap it, as in 'min(..., k * {source})'"
            if "@" in flow.rate and source in ranges:
                remedy = f"put the matrix product in brackets, as in '{source} * (beta @ I)'"
            raise ValueError(
                f"the rate need not be zero when {source} is, so it could drain an empty "
                f"compartment; {remedy}."
            )
        hazard = "/", rate, source
    return Term("flow", flow, source, flow.target, rate, hazard, flow.tally)


def _noise(noise: Noise, rate: Tree, infected: Collection[str]) -> Term:
    source, target = noise.source, noise.target
    ends = [end for end in (source, target) if end is not None]
    instead = "to make a flow's own rate random, let it depend on an `environment`"
    if len(ends) == 2 and (source in infected or target not in infected):
        raise ValueError(
            "noise between two compartments must go from an uninfected to an infected one; "
            f"{instead}, or for noise on {source} alone, "
            f"write Noise({source!r}, None, 'sigma * {source}')."
        )
    factor = rate
    for end in ends:
        factor = divided(factor, end)
    if factor is None or any(_singular(factor, end) for end in ends):
        remedy = f"write 'sigma * {' * '.join(ends)}', with any further factor that stays finite"
        if set(names(rate)) & set(infected) - set(ends) or "@" in noise.rate:
            remedy = instead  # it is driven by others, so that form would be another model
        raise ValueError(
            "noise moves people both ways, so it could drain an empty compartment unless it is "
            f"proportional to each end; {remedy}."
        )
    if not isinstance(noise.motion, str) or not noise.motion:
        raise ValueError("motion must be a name, such as 'B'.")
    shared = bool(noise.shared)
    return Term("noise", noise, source, target, rate, factor, noise.tally, noise.motion, shared)


def _singular(factor: Tree, end: str) -> bool:
    """Say whether a factor that is finite elsewhere is not when `end` is empty."""
    if end not in names(factor):
        return False
    usual = {name: (0.3 + i / 997,) * 2 for i, name in enumerate(names(factor))}
    before, after = (bounds(factor, usual | change) for change in ({}, {end: (0.0, 0.0)}))
    return all(map(isfinite, before)) and not all(map(isfinite, after))


def _with_tally(noise: Term, terms: Sequence[Term]) -> Term:
    """Let a noise count towards the tally of the flows that it perturbs."""
    ends = "flow", noise.source, noise.target
    tallies = {term.tally for term in terms if (term.kind, term.source, term.target) == ends}
    if noise.tally is None and len(tallies) > 1:
        raise ValueError(
            f"{noise.declared}: the flows with these ends do not share one tally, so it is not "
            "clear where the people whom it moves are counted; give the noise a tally= of its own."
        )
    return replace(noise, tally=tallies.pop()) if noise.tally is None and tallies else noise


def read_terms(
    declared: Sequence[Flow | Move | Noise],
    compartments: tuple[str, ...],
    infected: Collection[str],
    parameters: tuple[str, ...],
    environment: tuple[str, ...],
    closed: Mapping[str, Sequence[str]],
    negative: Collection[str],
) -> list[Term]:
    """Parse every term, or raise ValueError naming the first that breaks a rule."""

    def read(item: Flow | Move | Noise) -> Iterator[Term]:
        if not isinstance(item.rate, str):
            raise ValueError(f"write the rate as text, with its compartments. {FORMS}")
        ends = item.compartments if isinstance(item, Move) else (item.source, item.target)
        if not isinstance(ends, tuple) or not ends or (isinstance(item, Move) and None in ends):
            raise ValueError("give a list of compartments, such as ['S', 'I'].")
        for end in ends:
            if end is not None:
                one_of("the compartment", end, compartments)
        if len(set(ends)) < len(ends):
            raise ValueError("two of its compartments are the same; change one of them.")
        rate = parse(item.rate, (*compartments, *parameters, *environment))
        if isinstance(item, Move):
            applied = "@", rate, 1.0
            yield from (Term("move", item, end, end, applied, applied) for end in ends)
            return
        for size, members in closed.items():
            if (item.source in members) != (item.target in members):
                raise ValueError(
                    f"it changes {' + '.join(members)}, which `closed` fixes at {size}; "
                    "keep it within those compartments, or drop `closed`."
                )
        if isinstance(item, Flow):
            yield _flow(item, rate, {*environment, *negative})
        else:
            yield _noise(item, rate, infected)

    terms: list[Term] = []
    for item in declared:
        try:
            terms += read(item)
        except ValueError as error:
            raise ValueError(f"{item!s:.300}: {error}") from None
    for a, b in combinations([term for term in terms if term.motion], 2):
        if a.motion == b.motion and a.shared != b.shared:
            raise ValueError(f"noise: motion {a.motion!r} is both shared and not; choose one.")
    return [_with_tally(term, terms) if term.motion else term for term in terms]
