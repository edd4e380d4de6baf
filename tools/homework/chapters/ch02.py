"""Itô calculus for epidemics."""

from functools import cache
from typing import Any

import numpy as np
import sympy

import epilib as ep

from ..problem import Draw, Variant, clear_rate, tidy
from . import models


def median_outbreak(draw: Draw) -> Variant:
    r"""The typical outbreak.

    The SIS model $dI = [\beta I (N - I) - \gamma I]\,dt + \sigma I (N - I)\,dB$ is linearised at
    $I = 0$.

    (a) Check that $R_0 > 1$, and find the exponent $\lambda$, with its sign.
    Key: $F = \beta N - \gamma$ is positive. With $g = \sigma N$, $\lambda = F - g^2/2$.

    (b) Find the median of $I(t)$ in the linearised model.
    Key: $\log I(t)$ is normal, so the median is $I(0)\,e^{\lambda t}$.

    (c) Compare the median with the mean. Which describes a typical outbreak, and why do they
    differ?
    Key: The median does. The mean $I(0)\,e^{Ft}$ is larger, since a few very high paths carry it.
    """
    model, given = models.one_sis(draw, g=(0.7, 1.7))
    start, t = draw.whole(2, 9), draw(1, 2.5)
    rate = clear_rate(ep.lyapunov_exponent(model))
    F = model.beta.item() * model.size.item() - model.recovery.item()
    median = start * np.exp(rate * t)
    endemic = F / model.beta.item()  # the linearised model means nothing beyond this level
    given |= {"I(0)": start, "t": t}
    slips = {
        "Gives the mean, which has no Itô term": start * np.exp(F * t),
        "Takes $g^2$ for $g^2/2$": start * np.exp((2 * rate - F) * t),
    }
    steps = {"$F$": F, "$g$": model.sigma * model.size}
    return Variant(given, rate, median, steps, slips, lesson=median < endemic)


@cache
def _wall_drift() -> Any:
    """Return LV for V = -log I - log S, as a function of S, I, beta, gamma and sigma."""
    model = ep.multigroup_sis(size=1, beta=1, recovery=1, sigma=1)
    sym = ep.symbolic(model)
    S, I, *rates = (sym[name][0] for name in ("S", "I", "beta", "recovery", "sigma"))
    return sympy.lambdify([S, I, *rates], ep.generator(model, -sympy.log(I) - sympy.log(S)))


def generator_at_a_state(draw: Draw) -> Variant:
    r"""A function with two walls.

    Take $dI = [\beta I (N - I) - \gamma I]\,dt + \sigma I (N - I)\,dB$ and
    $V = -\log I - \log(N - I)$.

    (a) Check that $V$ tends to infinity at both ends of $(0, N)$. Give the diffusion coefficient
    $a$, the square of the noise coefficient, at the given $I$.
    Key: One logarithm does so at each end. With $S = N - I$, $a = (\sigma I S)^2$.

    (b) Find $\mathcal{L}V$ at the given value of $I$.
    Key: $\mathcal{L}V = (\beta S - \gamma)(I/S - 1) + \sigma^2 (S^2 + I^2)/2$.

    (c) Is $\mathcal{L}V$ bounded above on $(0, N)$? What follows for the solution?
    Key: Yes, by $\beta N + \gamma + \sigma^2 N^2/2$. A constant makes $V$ non-negative, so the
    solution is global: it never reaches 0 or $N$.
    """
    _, given = models.one_sis(draw, g=(0.7, 1.7))
    N, beta, gamma, sigma = given.values()
    I = round(draw(0.1, 0.8) * N)
    drift, plain = (_wall_drift()(N - I, I, beta, gamma, noise) for noise in (sigma, 0))
    given |= {"I": I}
    slips = {
        "Uses the ordinary chain rule": plain,
        "Leaves out the half in the Itô term": 2 * drift - plain,
    }
    steps = {"The drift's term": plain, "Itô's term": drift - plain}
    check = (sigma * I * (N - I)) ** 2
    return Variant(given, check, drift, steps, slips)


def commonest_size(draw: Draw) -> Variant:
    r"""The commonest size.

    A population with noisy deaths obeys $dX = (A - d^S X)\,dt + \sigma X\,dB$.

    (a) Show that the stationary density is proportional to $x^{-\alpha-1} e^{-\zeta/x}$, and check
    that its mean is finite. Give $\alpha$.
    Key: Use $e^\Psi/a$, to get $\alpha = 1 + 2d^S/\sigma^2$ and $\zeta = 2A/\sigma^2$. The mean is
    finite since $\alpha > 1$.

    (b) At which $x$ is the stationary density of $X$ greatest?
    Key: The density peaks at $\zeta/(\alpha + 1) = A/(d^S + \sigma^2)$.

    (c) Compare this size with the mean. What does the noise do to each?
    Key: The mean stays at $A/d^S$. The peak moves below it, and a long upper tail makes up the
    difference.
    """
    A, death = draw(20, 200), draw(0.3, 2)
    sigma = tidy(np.sqrt(draw(0.2, 1.2) * death))
    given = {"A": A, "d^S": death, r"\sigma": sigma}
    slips = {
        r"Gives the mean, or the peak of $e^\Psi$ without the factor $1/a$": A / death,
        r"Finds the peak for $\log X$": A / (death + sigma**2 / 2),
    }
    steps = {r"$\zeta$": 2 * A / sigma**2}
    check = 1 + 2 * death / sigma**2
    return Variant(given, check, A / (death + sigma**2), steps, slips)


PROBLEMS = (median_outbreak, generator_at_a_state, commonest_size)
