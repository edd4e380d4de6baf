"""A model's white noise, as the tables that the schemes read.

A Brownian motion is *simple* if each of its terms has a constant strength and compartments of its
own. Such terms can be stepped one after another. The terms of any other, *general*, motion must be
stepped together, because each changes what the next one reads.

The compartments between which a general motion moves people form a *pool*. A pool keeps its total,
unless one of the terms is a proportional noise, which trades with the outside.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...analysis.program import ONE, Program
from ...analysis.structure import components
from ...analysis.system import OUTSIDE, NoiseTerm, System
from .bytecode import Assembler
from .records import as_table


class Motion(NamedTuple):
    """A general motion: its program of strengths, and its ranges in the other tables."""

    code: int
    outputs: int
    terms: int
    terms_end: int
    pools: int
    pools_end: int
    tallies: int
    tallies_end: int
    only_pairs: bool  # whether each term has two compartments, which no other term has


class Pool(NamedTuple):
    """A range in the table of members."""

    members: int
    members_end: int
    conserved: bool


class TallyShare(NamedTuple):
    """The `tally` gains `weight` times what a general motion adds to the `entry`."""

    tally: int
    entry: int
    weight: float


class NoiseTables(NamedTuple):
    """The records of all systems, one system after another."""

    terms: Any
    motions: Any
    pools: Any
    members: Any  # entries of the state
    tallies: Any


def ends_of(term: NoiseTerm) -> list[int]:
    """Return the entries that a term changes, its source first."""
    return [entry for entry in (term.partner, term.at) if entry != OUTSIDE]


def general_motions(system: System) -> list[int]:
    """Return the motions with a strength that varies, or with two terms on one compartment.

    They are indices of Brownian motions. The terms of such a *general* one must be stepped
    together.
    """
    general = set(system.factors)
    seen: set[tuple[int, int]] = set()
    for term in system.noise:
        for entry in ends_of(term):
            if (term.motion, entry) in seen:
                general.add(term.motion)
            seen.add((term.motion, entry))
    return sorted(general)


class NoiseBuilder:
    """Collects the noise of one system after another."""

    def __init__(self, assembler: Assembler, *, with_pools: bool) -> None:
        self._assembler = assembler
        self._with_pools = with_pools  # only the positive scheme reads them
        self._terms: list[NoiseTerm] = []
        self._motions: list[Motion] = []
        self._pools: list[Pool] = []
        self._members: list[int] = []
        self._tallies: list[TallyShare] = []

    def add(self, system: System) -> tuple[int, int, int, int]:
        """Add a system. Return where its simple terms begin and end, and its general motions."""
        general = general_motions(system)
        first_term, first_motion = len(self._terms), len(self._motions)
        self._terms += [term for term in system.noise if term.motion not in general]
        simple_end = len(self._terms)
        for motion in general:
            self._add_motion(system, motion)
        return first_term, simple_end, first_motion, len(self._motions)

    def _add_motion(self, system: System, motion: int) -> None:
        """Append the `Motion` record, and its terms, for the Brownian motion with this index."""
        terms = [term for term in system.noise if term.motion == motion]
        program = system.factors.get(motion)
        if program is None:  # the strengths are constant, so each factor is 1
            program = Program(system.model, system.at, system.width)
            program.finish([{ONE: 1.0}] * len(terms))
        code, outputs = self._assembler.add(program)
        first_term, first_pool = len(self._terms), len(self._pools)
        first_tally = len(self._tallies)
        self._terms += terms
        if self._with_pools:
            for members, own_terms in _pools(terms):
                self._add_pool(system, members, own_terms)
        entries = {entry for term in terms for entry in ends_of(term)}
        self._motions.append(
            Motion(
                code, outputs, first_term, len(self._terms), first_pool, len(self._pools),
                first_tally, len(self._tallies), only_pairs=len(entries) == 2 * len(terms),
            )
        )  # fmt: skip

    def _add_pool(self, system: System, members: list[int], terms: list[NoiseTerm]) -> None:
        """Append a pool: the state's entries, `members`, among which `terms` move people."""
        conserved = all(term.partner != OUTSIDE for term in terms)
        first = len(self._members)
        self._members += members
        self._pools.append(Pool(first, len(self._members), conserved))
        # In a conserved pool, the change in the first member follows from the others'.
        self._tallies += _tally_shares(system, members[1:] if conserved else members, terms)

    def tables(self) -> NoiseTables:
        """Return all that has been added."""
        return NoiseTables(
            as_table(NoiseTerm, self._terms),
            as_table(Motion, self._motions),
            as_table(Pool, self._pools),
            np.array(self._members, dtype=np.int64),
            as_table(TallyShare, self._tallies),
        )


def _pools(terms: list[NoiseTerm]) -> Iterator[tuple[list[int], list[NoiseTerm]]]:
    """Yield the members and the terms of each pool of one motion.

    `terms` are the noise terms of one Brownian motion. A pool is a connected set of the state's
    entries, its members, between which they move people.
    """
    entries = list(dict.fromkeys(entry for term in terms for entry in ends_of(term)))
    links = np.zeros((len(entries), len(entries)))
    for term in terms:
        ends = ends_of(term)
        links[entries.index(ends[0]), entries.index(ends[-1])] = 1
    for component in components(links, "weak"):
        members = [entries[i] for i in component]
        yield members, [term for term in terms if term.at in members]


def _tally_shares(system: System, members: list[int], terms: list[NoiseTerm]) -> list[TallyShare]:
    """Write each tally's change as a weighted sum of the changes in the members of a pool.

    The positive scheme finds the new members, and not what went along each flow. A tally that is
    found from them agrees with them exactly.

    `members` are entries of the state, and `terms` the noise terms that move people among them.
    """
    tallies = sorted({term.tally for term in terms} - {OUTSIDE})
    if not tallies:
        return []
    # What one person, moved by each term (row), does to each member (column).
    effects = np.equal.outer([term.at for term in terms], members).astype(float)
    effects -= np.equal.outer([term.partner for term in terms], members)
    shares = []
    for tally in tallies:
        counted = np.array([term.sign * (term.tally == tally) for term in terms])
        weights = np.rint(np.linalg.lstsq(effects, counted)[0])
        if not np.array_equal(effects @ weights, counted):
            raise ValueError(
                f"One motion drives noise on flows that form a loop, so scheme 'positive' cannot "
                f"tell how much of it the tally {system.name(tally)} counts; use scheme='euler', "
                "or tally all the flows into a compartment together."
            )
        for entry, weight in zip(members, weights, strict=True):
            if weight:
                shares.append(TallyShare(tally, entry, weight))
    return shares
