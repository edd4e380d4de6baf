r"""How the uninfected fluctuate while nobody is infected: who does, their mean and covariance.

With linear flows and proportional noise they obey

.. math:: dx = (b + A x)\,dt + \sum_m \operatorname{diag}(c_m)\,x\,dB_m,

whose first two stationary moments solve linear equations.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..analysis.disease_free import disease_free_state, invaded_state, rest_state
from ..analysis.structure import without_disease
from ..analysis.system import OUTSIDE, NoiseTerm, System
from ..declaration.inputs import Array
from ..declaration.model import parsed

_MOST_ENTRIES = 40  # for a covariance, whose equations number the square of this


def noise_on_uninfected(system: System) -> list[NoiseTerm]:
    """Return the noise terms that still act when nobody is infected."""
    return [noise for noise in system.noise if noise.at not in system.infected]


def has_exact_moments(system: System) -> bool:
    """Say whether, without disease, the uninfected obey a linear SDE with constant coefficients.

    Their stationary mean and covariance then solve linear equations.
    """
    if without_disease(system).any() or parsed(system.model).changing:
        return False
    return all(noise.motion not in system.factors for noise in noise_on_uninfected(system))


def _strengths(system: System) -> Array:
    """Return c, by (motions, entries): without disease, motion m adds c[m, i] x_i dB_m to x_i."""
    strengths = np.zeros((len(system.model.motions), system.size))
    for noise in noise_on_uninfected(system):
        strengths[noise.motion, noise.at] += noise.strength
    return strengths


def _ito_matrix(system: System) -> Array:
    """Return A of the Itô drift b + A x without disease.

    Stratonovich noise adds half its variance to each growth rate.
    """
    if system.model.calculus == "ito":
        return system.linear
    return system.linear + np.diag((_strengths(system) ** 2).sum(axis=0) / 2)


def mean_state(system: System) -> Array:
    """Return the time average of the state without disease.

    It is exact only where the flows without disease are linear, and is otherwise a place to start.
    """
    rest = disease_free_state(system, warn=False)  # which refuses a population of no fixed size
    state = invaded_state(system, shaken=fluctuating(system, rest))
    if system.model.calculus == "ito" or not has_exact_moments(system):
        return state
    return rest_state(system, _ito_matrix(system))


def covariance(system: System, mean: Array, entries: Sequence[int]) -> Array | None:
    r"""Return the stationary covariance of some uninfected entries; None if it is too much work.

    Let :math:`dx = (b + A x)\,dt + \sum_m \operatorname{diag}(c_m)\,x\,dB_m` have the `mean` mu.
    By Itô's formula the covariance solves :math:`A C + C A^T + (c^T c) \circ (C + \mu \mu^T) = 0`,
    where the circle multiplies entry by entry. It is infinite if the noise widens the law faster
    than the flows narrow it.
    """
    drift_matrix = _ito_matrix(system)  # A
    # Only random entries have a covariance. Solve for those asked for, and all that feed them.
    is_random = fluctuating(system, mean)[: system.size]
    needed = np.isin(range(system.size), entries) & is_random
    while (upstream := drift_matrix[needed].any(axis=0) & is_random & ~needed).any():
        needed |= upstream
    size = int(needed.sum())
    if size > _MOST_ENTRIES:
        return None

    # With C flattened to a vector, the equation is operator @ C + source = 0.
    block = np.ix_(needed, needed)
    strengths = _strengths(system)[:, needed]  # c
    noise_covariance = strengths.T @ strengths
    identity = np.eye(size)
    operator = np.kron(drift_matrix[block], identity) + np.kron(identity, drift_matrix[block])
    operator += np.diag(noise_covariance.ravel())
    source = noise_covariance * np.outer(mean[needed], mean[needed])

    whole = np.zeros((system.size, system.size))
    grows_for_ever = np.linalg.eigvals(operator).real.max() >= 0
    if grows_for_ever:
        whole[block] = np.inf
    else:
        whole[block] = np.linalg.solve(operator, -source.ravel()).reshape(size, size)
    return whole[np.ix_(entries, entries)]


def fluctuating(system: System, state: Array) -> Any:
    """Return, for each row of the state, whether it is random while nobody is infected.

    The environment is, and so is whoever has noise or is fed by a flow that reads something random.
    A last row stands for the outside, which is not.

    The result is a mask. `state` is the disease-free one; noise on an entry empty there is ignored.
    """
    random = np.zeros(system.width + 1, dtype=bool)
    random[system.size : system.width] = True
    for noise in system.noise:
        if noise.partner == OUTSIDE and state[noise.at] > 0:
            random[noise.at] = True
    people = random[: system.size]  # a view
    flowing = without_disease(system)
    while True:
        before = random.copy()
        people |= system.linear[:, people].any(axis=1)
        reads_random = system.reads[:, :-1] @ random[:-1]
        random_flows = flowing & (random[system.sources] | reads_random)
        people |= system.moves[random_flows].any(axis=0)
        people[system.infected] = False
        if np.array_equal(random, before):
            return random


def rows_felt(system: System) -> set[int]:
    """Return the rows of the state on which the flows and the noise of the infected depend."""
    infected = system.infected
    entering = np.isin(system.targets, infected)
    leaving = np.isin(system.sources, infected)
    rows = set(system.sources[entering].tolist())
    rows.update(np.flatnonzero(system.reads[entering | leaving].any(axis=0)).tolist())
    for noise in system.noise:
        if noise.at not in infected:
            continue
        rows.add(noise.partner)
        if noise.motion in system.factors:
            program = system.factors[noise.motion]
            for output in program.outputs:
                rows.update(program.reads[output])
    return rows


def random_people_felt(system: System, state: Array) -> list[int]:
    """Return the uninfected entries that fluctuate, and on which the infected depend.

    `state` is the disease-free one, and the entries are indices into it.
    """
    random = np.flatnonzero(fluctuating(system, state)[: system.size])
    return sorted(rows_felt(system).intersection(random.tolist()))
