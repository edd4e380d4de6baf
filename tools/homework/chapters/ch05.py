"""Multigroup SIS."""

import numpy as np
from scipy.special import gammaincc

import epilib as ep

from ..problem import Draw, Variant, clear_number, clear_rate, require, spreads, tidy
from . import models


def extinction_number(draw: Draw) -> Variant:
    r"""The extinction number.

    In the two-group SIS model of Chapter 5, each group has its own independent noise in
    transmission.

    (a) Check the hypotheses of the theorem on exponential extinction, and find $R_0$.
    Key: $\beta$ is irreducible, and $0 < \sigma_k^2 \le \beta_{kk}/N_k$ in both groups.
    $R_0 = \rho(K)$, with $K_{kj} = \beta_{kj} N_k/\gamma_j$.

    (b) Find $\widetilde{R}$.
    Key: With $g_k = \sigma_k N_k$ and $1/g_*^2 = 1/g_1^2 + 1/g_2^2$,
    $\widetilde{R} = R_0 - g_*^2/(2\gamma_{\max})$.

    (c) What happens to the disease with this noise, and without it? What would a value of
    $\widetilde{R}$ on the other side of 1 have proved?
    Key: $\widetilde{R} < 1 < R_0$: the noise ends a disease that would persist. The condition is
    only sufficient, so $\widetilde{R} > 1$ would have proved nothing.
    """
    model, given = models.sis(draw, within=(0.5, 1))
    limit = np.sqrt(model.beta.diagonal() / model.size)
    sigma = tidy(draw(0.8, 0.94, 2) * limit)
    require(sigma < limit)
    linear, g, fastest = ep.linearise(model), sigma * model.size, model.recovery.max()
    R0 = models.r0_with(linear, 0)
    tilde = clear_number(R0 - 1 / (2 * fastest * sum(g**-2)))
    given |= {r"\sigma": sigma}
    slips = {
        "Gives $R_0$": R0,
        "Gives $R_0^S$": models.r0_with(linear, g**2 / 2),
        "Takes the smaller $g_k$ for $g_*$": R0 - g.min() ** 2 / (2 * fastest),
    }
    steps = {r"$\sqrt{\beta_{kk}/N_k}$": limit, "$g$": g, "$g_*^2$": 1 / sum(g**-2)}
    return Variant(given, R0, tilde, steps, slips, lesson=tilde < 1 and spreads(R0))


def room_for_the_ellipse(draw: Draw) -> Variant:
    r"""Room for the ellipse. Needs a computer.

    In the two-group SIS model of Chapter 5, let $\sigma_k = g/N_k$. The theorem on an ergodic
    stationary distribution needs an ellipse to fit inside the box (the paper's condition (4.1)).

    (a) Find $R_0$, and check the theorem's other hypotheses.
    Key: $R_0 > 1$, $\beta$ is irreducible, and each $\sigma_k$ is positive if $g$ is.

    (b) Below which value of $g$ does it fit? You may find $I^*$ with `ep.endemic_equilibrium`.
    Key: The weights $\beta_{kj} S^*_k I^*_j$ have the cofactors $c_1 = \beta_{21} S^*_2 I^*_1$ and
    $c_2 = \beta_{12} S^*_1 I^*_2$. Set $\Delta = \frac12 g^2 \sum_k c_k I^*_k$ equal to
    $\min_k c_k \beta_{kk} \min(I^*_k, S^*_k)^2$.

    (c) What does the theorem say about the disease if $g$ is above this value?
    Key: Nothing. The condition is only sufficient, so its failure does not prove extinction. The
    sign of $\lambda$ decides (Chapter 9).
    """
    model, given = models.sis(draw, within=(1.1, 2.5))
    endemic = ep.endemic_equilibrium(model)
    S, I = endemic["S"], endemic["I"]
    c, room = ep.laplacian_cofactors(model.beta * np.outer(S, I)), np.minimum(S, I) ** 2
    right, equal, swapped = (
        np.sqrt(2 * min(weights * model.beta.diagonal() * room) / (weights @ I))
        for weights in (c, np.ones(2), c[::-1])
    )
    slips = {"Weights the groups equally": equal, "Exchanges $c_1$ and $c_2$": swapped}
    steps = {"$I^*$": I, "$S^*$": S, "$c$": c}
    return Variant(given, ep.r0(model), right, steps, slips)


def _odds_above_one(alpha: float, b: float) -> float:
    """Expanding (1 + O)^2 makes the law of the odds a mixture of three gamma laws."""
    weights = [1, 2 * alpha / b, alpha * (alpha + 1) / b**2]
    return float(np.average(gammaincc(alpha + np.arange(3), b), weights=weights))


def time_above_half(draw: Draw) -> Variant:
    r"""More ill than well. Needs a computer.

    One SIS group obeys $dI = [\beta I (N - I) - \gamma I]\,dt + \sigma I (N - I)\,dB$, with
    $0 < I(0) < N$.

    (a) Find $\lambda$, and check that there is a stationary distribution on $(0, N)$.
    Key: With $g = \sigma N$, $\lambda = \beta N - \gamma - g^2/2$ is positive.

    (b) In the long run, for what fraction of the time is $I > N/2$? Integrate the stationary
    density numerically.
    Key: The odds have a density proportional to $O^{\alpha-1} (1 + O)^2 e^{-bO}$, with
    $\alpha = 2\lambda/g^2$ and $b = 2\gamma/g^2$. Integrate it over $O > 1$, and normalise.

    (c) Why does a density give a fraction of time on one path? What would the fraction be without
    noise?
    Key: The distribution is ergodic. Without noise $I$ tends monotonically to $I^*$, so the
    fraction would be 1 if $R_0 > 2$, and 0 if $R_0 < 2$.
    """
    model, given = models.one_sis(draw, g=(0.6, 1))
    rate, variance = clear_rate(ep.lyapunov_exponent(model)), (model.sigma * model.size).item() ** 2
    require(rate > 0)
    alpha, b = 2 * rate / variance, 2 * model.recovery.item() / variance
    slips = {
        r"Takes $F$ for $\lambda$ in $\alpha$": _odds_above_one(alpha + 1, b),
        "Leaves out the factor $(1 + O)^2$": float(gammaincc(alpha, b)),
    }
    steps = {"$g^2$": variance, r"$\alpha$": alpha, "$b$": b}
    return Variant(given, rate, _odds_above_one(alpha, b), steps, slips)


PROBLEMS = (extinction_number, room_for_the_ellipse, time_above_half)
