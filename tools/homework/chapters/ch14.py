"""How noisy is a real epidemic?"""

from typing import Any

import numpy as np
from scipy.special import gammaln

import epilib as ep

from ..problem import Draw, Variant, clear_rate, tidy


def _log_poisson(count: Any, mean: Any) -> Any:
    return count * np.log(mean) - mean - gammaln(count + 1)


def likelihood_with_a_gap(draw: Draw) -> Variant:
    r"""A missing report. Needs a computer.

    An SIS epidemic obeys $I' = \beta I (N - I) - \gamma I$, without noise. At the times $t$ there
    are the reports $y$, which are independent and Poisson with the mean $I(t)$. The report that was
    due at time 2 is missing.

    (a) Check that $R_0 > 1$, and find the mean of the report that is missing.
    Key: $I(t)$ is logistic, with the rate $F = \beta N - \gamma > 0$ and the limit $F/\beta$. The
    mean is $I(2)$.

    (b) Find the log-likelihood: the natural logarithm of the probability of the reports.
    Key: Add $y \log I(t) - I(t) - \log y!$ over the three reports, or give `ep.log_likelihood` the
    `ep.Counts`.

    (c) What would it do to the log-likelihood, and to a fit, to enter the missing report as 0?
    Key: It would subtract $I(2)$. A zero is evidence of few cases and pulls the fitted curve down,
    while a missing report is no evidence.
    """
    N, gamma, first, times = draw(60, 200), draw(0.5, 1), draw.whole(2, 6), np.array([1, 3, 4])
    beta = tidy(draw(1.8, 2.6) * gamma / N)
    model = ep.multigroup_sis(size=N, beta=beta, recovery=gamma)
    curve = ep.solve_ode(model, {"I": first}, t_end=4, save_at=range(5))["I"][:, 0]
    reports = np.round(np.abs(curve[times] + draw(-2, 2, 3) * np.sqrt(curve[times])))
    found = _log_poisson(reports, curve[times]).sum()
    given = {"N": N, r"\beta": beta, r"\gamma": gamma, "I(0)": first, "t": times, "y": reports}
    slips = {
        "Takes the missing report for a zero": found - curve[2],
        r"Leaves out $\log y!$": found + gammaln(reports + 1).sum(),
    }
    steps = {"$I(t)$": curve[times], "The three terms": _log_poisson(reports, curve[times])}
    return Variant(given, curve[2], found, steps, slips)


def comparing_filters(draw: Draw) -> Variant:
    r"""Which model, and by how much?

    Two models are tried on the same counts, each with four independent particle filters of equal
    size. The filters' values of $\log \hat P$ are listed, as $\ell_1$ for model 1 and $\ell_2$ for
    model 2.

    (a) Check how well the filters of model 1 agree: what fraction of the sum of their $\hat P$
    comes from the largest?
    Key: Add one constant to all eight values first, to keep the numbers in range. Filters that
    agreed would each give a quarter.

    (b) From all four filters, form an unbiased estimate of each model's likelihood. Divide that of
    model 1 by that of model 2.
    Key: It is $\hat P$ that is unbiased, so average $\hat P$ and not its logarithm.

    (c) Is the ratio unbiased too? What would you do before choosing a model by it?
    Key: No: a ratio of unbiased estimates is in general biased. Find its error from the spread of
    the filters, and add particles or filters until that is small.
    """
    level = -draw.whole(40, 90)
    first, second = (np.round(level + spread, 1) for spread in (draw(-3, 3, 4), draw(-1, 1, 4)))
    means = np.exp([first - level, second - level]).mean(axis=1)
    ratio = means[0] / means[1]
    given = {r"\ell_1": first, r"\ell_2": second}
    slips = {
        "Averages the logarithms": np.exp(first.mean() - second.mean()),
        "Takes each model's best filter": np.exp(first.max() - second.max()),
    }
    steps = {r"$\log$ of the mean $\hat P$, for each model": level + np.log(means)}
    check = np.exp(first - level).max() / np.exp(first - level).sum()
    return Variant(given, check, ratio, steps, slips)


def from_profile_to_exponent(draw: Draw) -> Variant:
    r"""From a profile to a verdict.

    In a closed SIR model with Itô noise, a rare infection obeys
    $dI = (b - \gamma) I\,dt + \sigma I\,dB$, and $b$ and $\gamma$ are known. The profile
    log-likelihood of $\sigma$ is a constant minus $[\log(\sigma/\hat\sigma)]^2/(2s^2)$.

    (a) By the chapter's rule for a 95 % interval, find the upper end for $\sigma$. Check that the
    interval leaves out $\sigma = 0$.
    Key: The profile has fallen by 1.92 at $\sigma = \hat\sigma \exp(\pm s\sqrt{3.84})$, and both
    ends are positive.

    (b) What is the lower end of the interval for $\lambda$? Give it with its sign.
    Key: Put the upper end for $\sigma$ into $\lambda = b - \gamma - \sigma^2/2$.

    (c) Here $R_0 > 1$. Do the data rule out that the noise stops a rare infection from growing?
    State the rule.
    Key: At this level they do just when the lower end for $\lambda$ is positive. The best estimate
    alone cannot settle it.
    """
    b, gamma, best, s = draw([1.2, 0.3, 0.5, 0.15], [2.2, 0.7, 1.1, 0.35])
    upper = best * np.exp(s * np.sqrt(2 * 1.92))
    # A rare infection cannot tell SIS from SIR.
    least = ep.lyapunov_exponent(ep.multigroup_sis(size=1, beta=b, recovery=gamma, sigma=upper))
    given = {"b": b, r"\gamma": gamma, r"\hat\sigma": best, "s": s}
    slips = {
        "Uses the best estimate": b - gamma - best**2 / 2,
        r"Uses the lower end for $\sigma$": b - gamma - (best**2 / upper) ** 2 / 2,
    }
    steps = {r"The lower end for $\sigma$": best**2 / upper, r"$b - \gamma$": b - gamma}
    return Variant(given, upper, clear_rate(least), steps, slips)


PROBLEMS = (likelihood_with_a_gap, comparing_filters, from_profile_to_exponent)
