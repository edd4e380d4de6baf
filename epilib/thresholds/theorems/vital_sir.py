"""The theorems on the one-group SIR model: Wu and Liao's two, and the limits of Chapter 4."""

from ...declaration.model import Model
from ...solvers.estimates import Estimate
from .report import Hypothesis, Theorem, signs


def theorems(model: Model, exponent: Estimate) -> list[Theorem]:
    """Return the theorems for `vital_sir`. A claim has numbers only where its formula applies."""
    beta, mu, gamma = (model.parameters[name].item() for name in ("beta", "mu", "gamma"))
    var_s, var_i, var_r = (model.parameters[f"sigma_{c}"].item() ** 2 for c in "sir")
    positive = Hypothesis(
        "The least of beta, mu and gamma is positive", min(beta, mu, gamma), ">", 0
    )
    existence = Theorem(
        "Theorem 1",
        [positive],
        "a unique positive solution exists for all time.",
        label="thm-one-existence",
    )
    if not positive.holds:
        return [existence]

    small = [
        Hypothesis("R0 is at most 1", beta / (mu + gamma), "<=", 1),
        Hypothesis("2 sigma_S^2 is below mu", 2 * var_s, "<", mu),
        Hypothesis("sigma_I^2 is below 2 mu + gamma", var_i, "<", 2 * mu + gamma),
        Hypothesis(
            "sigma_R^2 is below 4 mu^2 / (2 mu + gamma)", var_r, "<", 4 * mu**2 / (2 * mu + gamma)
        ),
    ]
    k = min(  # the paper's constant
        mu - 2 * var_s,
        2 * mu + gamma - var_i,
        (4 * mu**2 - (2 * mu + gamma) * var_r) / (2 * gamma),
    )
    bound = f"{2 * var_s / k:.5g}" if k > 0 else "2 sigma_S^2 / k"

    falls, grows = signs(exponent)
    finite_variance = Hypothesis(
        "The greatest sigma^2 is below 2 mu", max(var_s, var_i, var_r), "<", 2 * mu
    )
    limit = f"{var_s / (2 * mu - var_s):.5g}" if finite_variance.holds else "the variance of S"
    prevalence = mu * max(exponent.value, 0) / (beta * (mu + gamma))
    return [
        existence,
        Theorem(
            "Theorem 2",
            small,
            f"the long-run mean square distance from (1, 0, 0) is at most {bound}.",
            label="thm-one-bound",
        ),
        Theorem(
            "Exact mean square (Chapter 4)",
            [falls, finite_variance],
            f"the mean square distance from (1, 0, 0) tends to {limit}.",
            label="prop-one-exact",
        ),
        Theorem(
            "Extinction (Chapter 4)",
            [falls],
            "the disease dies out almost surely, from every start, at the rate lambda.",
            label="thm-one-threshold",
        ),
        Theorem(
            "Persistence (Chapter 4)",
            [grows],
            f"almost surely, the time average of I tends to {prevalence:.5g}.",
            label="thm-one-threshold",
        ),
    ]
