"""The theorems about the multigroup SEIR model: the paper's three, and those that replace two.

The paper linearises about the mean of S, which never settles. Its threshold R0^S can therefore err
in either direction, and the theorems that hold are stated in terms of lambda. Their proofs divide
out the noise, which needs the same sigma in every group.
"""

import numpy as np

from ...analysis.reproduction import r0, r0_stochastic
from ...declaration.model import Model
from ...solvers.estimates import Estimate
from .report import Hypothesis, Theorem, around_one, in_every_group, irreducible, signs

_DIES_OUT = "E and I tend to 0 exponentially, almost surely, from every start."


def theorems(model: Model, exponent: Estimate) -> list[Theorem]:
    """Return each theorem, applied to a `multigroup_seir` model with this Lyapunov exponent."""
    exits = model.death_i + model.recovery
    least = np.min([model.sigma, model.influx, model.death_s, model.progression, exits])
    setting = [
        irreducible(model.beta),
        in_every_group("sigma_k equals sigma_1", model.sigma, "=", model.sigma[0]),
        Hypothesis("The least of sigma, A, d^S, kappa and m is positive", float(least), ">", 0),
    ]
    below, above = around_one("R0^S", r0_stochastic(model))
    falls, grows = signs(exponent)
    distinct = len(np.unique(model.death_s))
    one_group = Theorem(
        "Theorem 2(1) in one group", [setting[-1], below], _DIES_OUT, label="prop-seir-one-group"
    )
    return [
        Theorem(
            "Theorem 1 (existence)",
            [],
            "a positive start has one solution, positive for ever.",
            label="thm-seir-existence",
        ),
        Theorem(
            "Theorem 2(1), as printed",
            [below],
            "the disease dies out almost surely.",
            flaw="it is false in several groups, where fluctuations of S can sustain the disease.",
            label="thm-seir-printed-threshold",
        ),
        Theorem(
            "Theorems 2(2) and 7, as printed",
            [above],
            "the disease persists, with an ergodic stationary distribution.",
            flaw="they are false, since the disease can die out although R0^S > 1.",
            label="thm-seir-printed-stationary",
        ),
        *([one_group] if model.groups == 1 else []),
        Theorem(
            "Extinction (replaces Theorem 2(1))",
            [*setting, falls],
            _DIES_OUT,
            label="thm-seir-extinction",
        ),
        Theorem(
            "Persistence (replaces Theorem 2(2))",
            [*setting, grows],
            "the time average of the infectious stays away from 0, and there is a stationary "
            "distribution with infection.",
            label="thm-seir-persistence",
        ),
        Theorem(
            "Ergodicity (replaces Theorem 7)",
            [
                *setting,
                grows,
                around_one("R0", r0(model))[1],
                Hypothesis(
                    "No two groups have the same d^S_k",
                    distinct,
                    "=",
                    model.groups,
                    found=f"it takes {distinct} value(s) in {model.groups} group(s)",
                ),
            ],
            "the stationary distribution with infection is unique, and time averages converge to "
            "its means.",
            label="thm-seir-persistence",
        ),
    ]
