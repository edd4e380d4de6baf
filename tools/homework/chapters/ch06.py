"""Multigroup SIR and R₀ˢ."""

import numpy as np

import epilib as ep

from ..problem import Draw, Variant, clear_number, clear_rate, require, spreads
from . import models


def stochastic_number(draw: Draw) -> Variant:
    r"""The stochastic reproduction number.

    In the two-group SIR model of Chapter 6, one Brownian motion perturbs each $\beta_{kk}$ with the
    intensity $\sigma_k$, and $m_k$ is the total rate of leaving $I_k$.

    (a) Find $R_0$, and check that the disease would persist without noise.
    Key: With $S^0_k = A_k/d^S_k$, the matrix with the entries $\beta_{kj} S^0_k/m_j$ is
    irreducible, and its spectral radius exceeds 1.

    (b) Find $R_0^S$.
    Key: With $g_k = \sigma_k S^0_k$, take the spectral radius of the matrix with the entries
    $\beta_{kj} S^0_k/(m_k + g_k^2/2)$.

    (c) Say what your value in (b) proves, and what a value on the other side of 1 would.
    Key: $R_0^S > 1$ makes $P^0$ unstable, whatever the $g_k$. $R_0^S < 1$ proves stability if the
    $g_k$ are equal. If they differ it is not enough, though $s(F) < g_{\min}^2/2$ is.
    """
    model, given = models.sir(draw)
    model = model.replace(sigma=models.sir_noise(model, draw(1, 2.5, 2)))
    linear = ep.linearise(model)
    R0, S0 = models.r0_with(linear, 0), model.influx / model.death_s
    given |= {r"\sigma": model.sigma}
    slips = {
        r"Gives $R_0$, or nearly so by taking $\sigma_k$ for $g_k$": R0,
        "Takes $g_k^2$ for $g_k^2/2$": models.r0_with(linear, 2 * linear.correction),
    }
    steps = {"$S^0$": S0, "$g$": model.sigma * S0, "$m + g^2/2$": given["m"] + linear.correction}
    answer = clear_number(ep.r0_stochastic(model))
    return Variant(given, R0, answer, steps, slips, lesson=spreads(R0))


def guaranteed_decay(draw: Draw) -> Variant:
    r"""A guaranteed rate of decay.

    Take the two-group SIR model of Chapter 6, in which $m_k$ is the total rate of leaving $I_k$.

    (a) Check the hypotheses of the theorem on global decay, and find $R_0$.
    Key: In both groups $m_k \ge d^S_k$ and $g_{\min}^2 \le \beta_{kk} S^0_k$, where
    $g_k = \sigma_k S^0_k$. $R_0$ is the spectral radius of the matrix with the entries
    $\beta_{kj} S^0_k/m_j$.

    (b) What upper bound does that theorem give for $\limsup t^{-1} \log J(t)$, where $J$ is the sum
    of the $I_k$ with Perron weights? Give it with its sign.
    Key: The bound is $s(F) - g_{\min}^2/2$, with $F_{kj} = \beta_{kj} S^0_k$, less $m_k$ on the
    diagonal.

    (c) What happens to the disease with this noise, and without it? Is the bound the true rate?
    Key: $R_0 > 1$, so it would persist. The bound is negative, so the noise ends it from every
    positive start. The true decay may be faster: the bound uses only the weaker noise.
    """
    model, given = models.sir(draw, within=(0.5, 0.8))
    within = model.beta.diagonal() * model.influx / model.death_s
    g = np.sqrt(within.min()) * np.roll(draw([0.8, 1.2], [0.95, 1.6]), draw.whole(0, 1))
    sigma = models.sir_noise(model, g)
    g = sigma * model.influx / model.death_s
    linear = ep.linearise(model)
    F = linear.jacobian
    growth = ep.spectral_abscissa(F)
    bound = clear_rate(growth - g.min() ** 2 / 2)
    require(g.min() ** 2 < within, bound < 0)
    R0 = models.r0_with(linear, 0)
    given |= {r"\sigma": sigma}
    slips = {
        "Uses the larger $g_k$": growth - g.max() ** 2 / 2,
        "Gives $s(Q)$": ep.spectral_abscissa(F - np.diag(g**2) / 2),
        "Gives $s(F)$": growth,
    }
    steps = {"$g$": g, r"$\beta_{kk} S^0_k$": within, "$F$": F, "$s(F)$": growth}
    return Variant(given, R0, bound, steps, slips, lesson=spreads(R0))


def noise_for_the_first_group(draw: Draw) -> Variant:
    r"""Making up the difference.

    In the two-group SIR model of Chapter 6, the noise in group 2 has the given intensity
    $\sigma_2$.

    (a) Find $Q_{22}$, with its sign, and check that enough noise in group 1 can bring $R_0^S$ below
    1.
    Key: $Q_{22} = \beta_{22} S^0_2 - m_2 - g_2^2/2$ is negative, and $s(Q)$ tends to it as $g_1$
    grows.

    (b) Which noise $g_1 = \sigma_1 S^0_1 > 0$ in group 1 makes $R_0^S = 1$?
    Key: $R_0^S = 1$ when $s(Q) = 0$. Then $\det Q = 0$ gives
    $g_1^2/2 = F_{11} - F_{12} F_{21}/Q_{22}$.

    (c) Is every $g_1$ above this value sure to end the disease?
    Key: No. With $g_1 \ne g_2$, $R_0^S < 1$ does not prove stability. (Chapter 9 shows that then
    $\lambda > s(Q)$, so the disease survives a slightly larger $g_1$. The margin is very small if
    your value is close to $g_2$.)
    """
    model, given = models.sir(draw, within=(1.1, 1.6))
    sigma = models.sir_noise(model, np.array([0, draw(2.2, 3.2)]))
    Q = ep.linearise(model.replace(sigma=sigma)).q
    require(Q[0, 0] > 0, Q[1, 1] < -0.5)
    loss = Q[0, 0] - Q[0, 1] * Q[1, 0] / Q[1, 1]
    given |= {r"\sigma_2": sigma[1]}
    slips = {
        "Treats group 1 as if it were alone": np.sqrt(2 * Q[0, 0]),
        "Takes $g_1^2$ for $g_1^2/2$": np.sqrt(loss),
    }
    steps = {"$F_{11}$": Q[0, 0], "$F_{12}$": Q[0, 1], "$F_{21}$": Q[1, 0], "$g_1^2/2$": loss}
    return Variant(given, Q[1, 1], np.sqrt(2 * loss), steps, slips)


PROBLEMS = (stochastic_number, guaranteed_decay, noise_for_the_first_group)
