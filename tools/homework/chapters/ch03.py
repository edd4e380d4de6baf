"""Simulation you can trust."""

import numpy as np
from scipy.special import ndtr

from ..problem import Draw, Variant, require, tidy
from . import models


def euler_goes_negative(draw: Draw) -> Variant:
    r"""How often Euler fails.

    Noise in transmission alone moves a rare infection by $dI = \sigma S^0 I\,dB$. The
    Euler–Maruyama scheme takes $i$ steps of length $h$ from a positive start.

    (a) Check that the exact solution stays positive. By how many standard deviations must
    $\Delta B$ fall below zero for a step to change the sign?
    Key: With $g = \sigma S^0$, the solution is $I(0) \exp(gB - g^2 t/2)$. A step multiplies by
    $1 + g\,\Delta B$, so it takes $1/(g\sqrt{h})$ of them.

    (b) Find the probability that at least one of the $i$ steps gives a negative value.
    Key: A step changes the sign with the probability $q = \mathcal{N}(-1/(g\sqrt{h}))$. The answer
    is $1 - (1 - q)^i$.

    (c) Would a smaller step remove the fault?
    Key: It would make it rarer. But $q > 0$ for every $h$, so almost every path still goes negative
    in the end.
    """
    size, h = draw(50, 400), draw(0.002, 0.02)
    sigma = tidy(draw(0.36, 0.52) / (size * np.sqrt(h)))
    q = float(ndtr(-1 / (sigma * size * np.sqrt(h))))
    count = round(tidy(draw(0.2, 1.5) / q))
    given = {r"\sigma": sigma, "S^0": size, "h": h, "i": count}
    slips = {
        "Adds the probabilities of the steps": count * q,
        "Looks at the sign of the last value only": (1 - (1 - 2 * q) ** count) / 2,
    }
    steps = {"$g$": sigma * size, "$q$": q}
    check = 1 / (sigma * size * np.sqrt(h))
    return Variant(given, check, 1 - (1 - q) ** count, steps, slips)


def milstein_step(draw: Draw) -> Variant:
    r"""One step of Milstein's scheme.

    Apply one step of Milstein's scheme, of length $h$ and with the Brownian increment $\Delta B$,
    to $dI = [\beta I (N - I) - \gamma I]\,dt + \sigma I (N - I)\,dB$.

    (a) Let $u(I)$ be the noise coefficient. Check that the scheme differs from Euler's here, by
    finding $u u'$ at the given $I$.
    Key: $u = \sigma I (N - I)$ and $u' = \sigma (N - 2I)$, and their product is not zero.

    (b) Give the change in $I$, with its sign.
    Key: With the drift $b$, the change is $bh + u\,\Delta B + \frac12 u u' (\Delta B^2 - h)$.

    (c) What is the mean of the term that Milstein adds? Which order of convergence does it raise?
    Key: Zero, since $\mathbb{E}\,\Delta B^2 = h$. It raises the strong order from 1/2 to 1, and the
    weak order stays 1.
    """
    _, given = models.one_sis(draw, g=(1.5, 2.5))
    N, beta, gamma, sigma = given.values()
    I, h = round(draw(0.05, 0.2) * N), draw(0.04, 0.1)
    dB = tidy(draw(1.3, 2) * np.sqrt(h)) * (-1) ** draw.whole(0, 1)
    u = sigma * I * (N - I)
    euler, half = (beta * I * (N - I) - gamma * I) * h + u * dB, u * sigma * (N - 2 * I) / 2
    change = euler + half * (dB**2 - h)
    require(0 < I + change < N)
    given |= {"I": I, "h": h, r"\Delta B": dB}
    slips = {
        "Takes an Euler step": euler,
        "Leaves out the $-h$ in the correction": euler + half * dB**2,
    }
    steps = {
        "$u$": u,
        "$bh$": euler - u * dB,
        r"$u\,\Delta B$": u * dB,
        "Milstein's term": change - euler,
    }
    return Variant(given, 2 * half, change, steps, slips)


def cheapest_step(draw: Draw) -> Variant:
    r"""Planning a simulation.

    A scheme of weak order $p$ estimates a mean with the bias $Ch^p$. In a pilot with negligible
    sampling error, halving the step from $h_0$ changed the estimate by $\Delta$. You want a root
    mean square error of $\varepsilon$ for the least work.

    (a) Find the size of the bias at $h_0$, and check that no number of paths would be enough at
    that step.
    Key: The pilot gives $\Delta = C h_0^p (1 - 2^{-p})$. The bias $C h_0^p$ exceeds $\varepsilon$.

    (b) Find the best step $h$, and give $1/h$ without rounding it to a whole number.
    Key: The work is least when $Ch^p = \varepsilon/\sqrt{2p + 1}$.

    (c) By what factor does the work grow if you halve $\varepsilon$, and why?
    Key: By $2^{2 + 1/p}$: four times the paths, each with $2^{1/p}$ times the steps.
    """
    p, pilot, change, error = draw.whole(1, 2), draw(0.05, 0.2), draw(0.2, 0.9), draw(0.01, 0.06)
    C, bias = change / (pilot**p * (1 - 2.0**-p)), error / np.sqrt(2 * p + 1)
    given = {"p": p, "h_0": pilot, r"\Delta": change, r"\varepsilon": error}
    slips = {
        r"Takes $\Delta$ for the bias at $h_0$": (change / bias) ** (1 / p) / pilot,
        "Shares the squared error equally": (C * np.sqrt(2) / error) ** (1 / p),
    }
    steps = {"$C$": C, "The best bias": bias}
    return Variant(given, C * pilot**p, (C / bias) ** (1 / p), steps, slips)


PROBLEMS = (euler_goes_negative, milstein_step, cheapest_step)
