"""The theorems on the multigroup SIR model: two papers' own, and those of Chapters 6, 7 and 9."""

from dataclasses import replace

import numpy as np

from ...analysis.equilibria import disease_free_equilibrium
from ...analysis.reproduction import linearise, r0_stochastic, spectral_abscissa
from ...declaration.model import Model
from ...solvers.estimates import Estimate
from .report import Hypothesis, Theorem, around_one, in_every_group, irreducible, signs

_SECOND_PAPER = "the three-noise paper"
_DIES = "the disease dies out almost surely, from every start."
_STAYS = "the disease-free state is unstable, and almost surely the disease does not die out."
_RETURNS = "paths return to a bounded set, away from extinction, in finite mean time."
_OMITTED = "it omits the equal g_k that its proof assumes; without them it is false."
_FALSE = "false as printed; with unequal g_k, R0^S < 1 allows the disease to persist."


def theorems(model: Model, exponent: Estimate) -> list[Theorem]:
    """Return the theorems for `multigroup_sir`; the first paper's only if deaths have no noise."""
    rates = np.minimum.reduce([model.influx, model.death_s, model.death_i, model.death_r])
    setting = [
        in_every_group("The least of the influx and the death rates is positive", rates, ">", 0),
        irreducible(model.beta),
    ]
    # Every theorem assumes the setting. It is shown once, and again only where it fails.
    assumed = [h for h in setting if not h.holds]
    if np.ptp(model.sigma_i):
        least, greatest = float(model.sigma_i.min()), float(model.sigma_i.max())
        assumed.append(Hypothesis("The least sigma_I equals the greatest", least, "=", greatest))
    if model.sigma_i.any() or model.sigma_r.any():
        existence = _existence("Theorem 2.1", setting, "thm-three-existence")
        first_paper, second_paper = [], [existence, *_three_noises(model, assumed)]
    else:
        existence = _existence("Theorem 1", setting, "thm-sir-existence")
        first_paper, second_paper = [existence, *_transmission_noise(model, assumed)], []
    second_paper += _by_exponent(model, assumed, exponent)
    return first_paper + [replace(theorem, paper=_SECOND_PAPER) for theorem in second_paper]


def _existence(number: str, setting: list[Hypothesis], label: str) -> Theorem:
    """Return the existence theorem: `number` is the paper's, and `label` the book's anchor."""
    name = f"{number}, and the setting for all that follow"
    return Theorem(name, setting, "a unique positive solution exists for all time.", label=label)


def _transmission_noise(model: Model, assumed: list[Hypothesis]) -> list[Theorem]:
    """Return the threshold paper's Theorems 2 and 3, as printed and as Chapter 6 has them.

    `assumed` are hypotheses to list first in each. g_k = sigma_k S0_k is the noise per case.
    """
    linear = linearise(model)
    size = disease_free_equilibrium(model)["S"]
    g = model.sigma * size
    within_group = np.diag(linear.new_infections)
    growth = spectral_abscissa(linear.jacobian)
    least_correction = float(g.min() ** 2 / 2)
    below, above = around_one("R0^S", r0_stochastic(model))
    equal = Hypothesis("The least g_k equals the greatest", float(g.min()), "=", float(g.max()))
    outweighs = Hypothesis("s(F) is below g_min^2 / 2", growth, "<", least_correction)
    allowed = np.divide(np.diag(model.beta), size, out=np.full_like(size, np.inf), where=size > 0)
    weak = in_every_group("sigma_k^2 is at most beta_kk / S0_k", model.sigma**2, "<=", allowed)
    decay = [
        in_every_group("m_k is at least d^S_k", np.diag(linear.transitions), ">=", model.death_s),
        in_every_group("g_min^2 is at most beta_kk S0_k", 2 * least_correction, "<=", within_group),
        outweighs,
    ]
    rate = Estimate(least_correction - growth, 0.0, "bound")  # which never prints as 0.0000
    stable = "the disease-free state is stable."
    return [
        Theorem("Theorem 2(1), as printed", [*assumed, equal, below], stable),
        Theorem(
            "Theorem 2(1), extended (Chapter 6)",
            [*assumed, outweighs],
            stable,
            label="thm-sir-threshold",
        ),
        Theorem(
            "Theorem 2(2), for any g (Chapter 6)",
            [*assumed, above],
            _STAYS,
            label="thm-sir-threshold",
        ),
        Theorem("Theorem 3, as printed", [*assumed, weak, below], _DIES, _FALSE),
        Theorem(
            "Theorem 3, corrected (Chapter 6)",
            [*assumed, *decay],
            f"from every start, the disease decays at a rate of at least {rate}.",
            label="thm-sir-global",
        ),
    ]


def _three_noises(model: Model, assumed: list[Hypothesis]) -> list[Theorem]:
    """Return the three-noise paper's Theorems 3.1 and 4.3, as printed.

    `assumed` are hypotheses to list first in each. m_k is the rate of leaving I in group k.
    """
    below, above = around_one("R0^S", r0_stochastic(model))
    exits, deaths = np.diag(linearise(model).transitions), model.death_s
    with np.errstate(divide="ignore", invalid="ignore"):  # no deaths: `assumed` reports it
        needed = (deaths + exits) ** 2 / deaths + model.sigma_i**2
    conditions = [
        in_every_group(
            "2 m_k is above (d^S_k + m_k)^2 / d^S_k + sigma_I^2", 2 * exits, ">", needed
        ),
        in_every_group("d^R_k is above sigma_R^2", model.death_r, ">", model.sigma_r**2),
    ]
    return [
        Theorem("Theorem 3.1(1), as printed", [*assumed, below], _DIES, _OMITTED),
        Theorem("Theorem 3.1(2)", [*assumed, above], "the disease-free state is unstable."),
        Theorem(
            "Theorem 4.3, as printed",
            [*assumed, above, *conditions],
            _RETURNS,
            "empty as printed; no parameters meet its condition on m_k.",
        ),
    ]


def _by_exponent(model: Model, assumed: list[Hypothesis], exponent: Estimate) -> list[Theorem]:
    """Return the book's theorems that put lambda in the place of R0^S."""
    falls, grows = signs(exponent)
    exits = np.diag(linearise(model).transitions)
    moderate = [
        in_every_group("sigma_I^2 is below 2 m_k", model.sigma_i**2, "<", 2 * exits),
        in_every_group("gamma_k is positive", model.recovery, ">", 0),
    ]
    return [
        Theorem(
            "Theorem 3.1, corrected (Chapters 7 and 9)",
            [*assumed, falls],
            _DIES,
            label="thm-three-extinction",
        ),
        Theorem(
            "Theorem 4.3, corrected (Chapter 7)",
            [*assumed, grows, *moderate],
            _RETURNS,
            label="thm-three-recurrence",
        ),
    ]
