"""Three noises."""

import numpy as np

import epilib as ep

from ..problem import Draw, Variant, clear_number, clear_rate, spreads, tidy
from . import models


def number_with_three_noises(draw: Draw) -> Variant:
    r"""Which noises count?

    The two-group SIR model of Chapter 7 has three independent Brownian motions: in transmission
    ($\sigma$), in the deaths of the infectious ($\sigma_I$), and in the deaths of the recovered
    ($\sigma_R$). The total rate of leaving $I_k$ is $m_k$.

    (a) Find $R_0$, and check that the disease would persist without noise.
    Key: The matrix with the entries $\beta_{kj} S^0_k/m_j$ is irreducible, and its spectral radius
    exceeds 1.

    (b) Find $R_0^S$.
    Key: Add $(\sigma_k S^0_k)^2/2 + \sigma_I^2/2$ to each $m_k$, and take the spectral radius of
    the next-generation matrix.

    (c) Explain the part that each of the three noises plays in $R_0^S$, and the way in which they
    combine.
    Key: $\sigma_R$ plays none, since $R$ does not enter the equations of $S$ and $I$. The other two
    act on $I$ through independent Brownian motions, so their variances add.
    """
    model, given = models.sir(draw, within=(0.8, 2.2))
    sigma, (i, r) = models.sir_noise(model, draw(0.8, 1.8, 2)), draw(0.8, 1.6, 2)
    model = model.replace(sigma=sigma, sigma_i=i, sigma_r=r)
    linear, g = ep.linearise(model), sigma * model.influx / model.death_s
    given |= {r"\sigma": sigma, r"\sigma_I": i, r"\sigma_R": r}
    R0 = models.r0_with(linear, 0)
    slips = {
        r"Leaves out $\sigma_I$": models.r0_with(linear, g**2 / 2),
        r"Counts $\sigma_R$ too": models.r0_with(linear, (g**2 + i**2 + r**2) / 2),
        "Adds the intensities before squaring": models.r0_with(linear, (g + i) ** 2 / 2),
    }
    steps = {"$g$": g, r"$m + g^2/2 + \sigma_I^2/2$": given["m"] + linear.correction}
    answer = clear_number(ep.r0_stochastic(model))
    return Variant(given, R0, answer, steps, slips, lesson=spreads(R0))


def exponent_with_equal_noise(draw: Draw) -> Variant:
    r"""Extinction or not?

    In the two-group model of Chapter 7, let $\sigma_k = g/S^0_k$, so that both groups feel the same
    noise in transmission.

    (a) Find $R_0$, and check that the disease would persist without noise.
    Key: The matrix with the entries $\beta_{kj} S^0_k/m_j$ is irreducible, and its spectral radius
    exceeds 1.

    (b) Find $\lambda$, with its sign.
    Key: Each Brownian motion acts alike on both groups, so
    $\lambda = s(Q) = s(F) - g^2/2 - \sigma_I^2/2$.

    (c) What does each sign of $\lambda$ prove? Would $R_0^S$ give the same verdict here?
    Key: If $\lambda < 0$ the disease dies out from every positive start, and if $\lambda > 0$ it
    does so with probability zero. Yes: the $g_k$ are equal, so $\lambda$ has the sign of
    $R_0^S - 1$.
    """
    model, given = models.sir(draw)
    g, i, r = draw(0.7, 1.7, 3)
    model = model.replace(sigma=g * model.death_s / model.influx, sigma_i=i, sigma_r=r)
    rate = clear_rate(ep.lyapunov_exponent(model))
    linear = ep.linearise(model)
    R0 = models.r0_with(linear, 0)
    given |= {"g": g, r"\sigma_I": i, r"\sigma_R": r}
    slips = {
        r"Leaves out $\sigma_I$": rate + i**2 / 2,
        r"Counts $\sigma_R$ too": rate - r**2 / 2,
        "Adds the intensities before squaring": rate - g * i,
    }
    steps = {"$F$": linear.jacobian, "$s(F)$": ep.spectral_abscissa(linear.jacobian)}
    return Variant(given, R0, rate, steps, slips, lesson=spreads(R0))


def delay_after_a_trough(draw: Draw) -> Variant:
    r"""Back from a trough.

    A model of Chapter 7 has the exponent $\lambda$ when its noise in the deaths of the infectious
    is $\sigma_I$. That noise is now raised to $\sigma_I'$, and nothing else changes. Two paths
    start with a very rare infection, one of them $x$ times lower than the other.

    (a) Find the new exponent $\lambda'$, and check that a rare infection still returns.
    Key: This noise acts alike on all groups, so
    $\lambda' = \lambda + \sigma_I^2/2 - \sigma_I'^2/2$, which is positive.

    (b) Use the new exponent to estimate how much longer, on average, the lower one takes to return.
    Key: The delay is $(\log x)/\lambda'$.

    (c) What happens to the delay if the lower path starts $x$ times lower again? And as $\lambda'$
    falls to zero?
    Key: It only doubles, since it grows with the logarithm of the depth. As $\lambda'$ falls to
    zero it grows without bound.
    """
    before, factor = draw(0.5, 1.2), 10 ** draw.whole(2, 6)
    after = tidy(before + draw(0.4, 0.9))
    old = tidy((after**2 - before**2) / 2 + draw(0.25, 1.2))
    new, depth = clear_rate(old + (before**2 - after**2) / 2), np.log(factor)
    given = {r"\lambda": old, r"\sigma_I": before, r"\sigma_I'": after, "x": factor}
    slips = {
        "Keeps the old exponent": depth / old,
        "Squares the change in the noise": depth / (old - (after - before) ** 2 / 2),
    }
    steps = {r"$\log x$": depth}
    return Variant(given, new, depth / new, steps, slips)


PROBLEMS = (number_with_three_noises, exponent_with_equal_noise, delay_after_a_trough)
