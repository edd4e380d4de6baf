"""Which noise?"""

import numpy as np
from scipy.special import factorial

import epilib as ep

from ..problem import Draw, Variant, clear_rate, tidy
from . import models


def stratonovich_towns(draw: Draw) -> Variant:
    r"""Two towns, read as Stratonovich would. Needs a computer.

    In a two-group SIS model, each $\beta_{kk}\,dt$ becomes $\beta_{kk}\,dt + \sigma_k \circ dB_k$,
    with independent Brownian motions.

    (a) Check that the formula of Chapter 9 can be used, and give the noise gap $c$.
    Key: $F_{12}$ and $F_{21}$ are positive. With $g_k = \sigma_k N_k$, so is $c = g_1^2 + g_2^2$.
    In Itô's form the linearised model is that of Chapter 9, with $g_k^2/2$ added to $F_{kk}$.

    (b) Find $\lambda$, with its sign.
    Key: The added terms cancel Itô's correction, so $Q = F$ in that formula.

    (c) Compare $\lambda$ with $s(F)$. Could noise of this kind stop a rare infection from growing
    when $R_0 > 1$?
    Key: $\lambda > s(F)$, so it could not. Read as Stratonovich's, noise within groups never slows
    the growth of a rare infection.
    """
    model, given = models.sis(draw, within=(0.4, 1.1))
    ito = model.replace(sigma=tidy(draw(0.9, 1.8, 2) / model.size))
    rate = clear_rate(ep.lyapunov_exponent(ito.replace(calculus="stratonovich")))
    F = model.size[:, None] * model.beta - np.diag(model.recovery)
    gap = np.sum((ito.sigma * model.size) ** 2)
    given |= {r"\sigma": ito.sigma}
    slips = {
        "Reads the noise as Itô's": ep.lyapunov_exponent(ito).value,
        "Gives $s(F)$, as for one group": ep.spectral_abscissa(F),
    }
    steps = models.bessel_steps(F, gap)
    return Variant(given, gap, rate, steps, slips)


def effective_noise(draw: Draw) -> Variant:
    r"""What a positive rate delivers.

    A contact rate is $\beta \exp(\sqrt{\ell}\,Y(t) - \ell/2)$, where $Y$ is a stationary standard
    normal Ornstein–Uhlenbeck process with the correlation time $\tau_c$. To imitate white noise of
    intensity $\sigma$, $\ell$ is chosen so that the rate has the variance $\sigma^2/(2\tau_c)$. Let
    $H(t)$ be the integral of the rate, and $\sigma_{\mathrm{eff}}^2$ the limit of
    $\operatorname{Var} H(t)/t$.

    (a) Check that the rate has the mean $\beta$, and find $\ell$.
    Key: $\mathbb{E}\,e^{\sqrt{\ell}\,Y} = e^{\ell/2}$. The variance gives
    $e^\ell - 1 = \sigma^2/(2\tau_c\beta^2)$.

    (b) Find $\sigma_{\mathrm{eff}}^2/\sigma^2$.
    Key: The ratio is $(e^\ell - 1)^{-1} \sum_{i \ge 1} \ell^i/(i \cdot i!)$.

    (c) Would a shorter $\tau_c$ imitate white noise better?
    Key: No. A shorter $\tau_c$ raises $\ell$, and the ratio, already below 1, falls towards 0. No
    positive rate tends to white noise.
    """
    beta, tau = draw(0.01, 0.05), draw(0.02, 0.3)
    sigma = tidy(beta * np.sqrt(2 * tau * np.expm1(draw(0.6, 4))))
    ell, i = np.log1p(sigma**2 / (2 * tau * beta**2)), np.arange(1, 40)
    ratio = np.sum(ell**i / (i * factorial(i))) / np.expm1(ell)
    given = {r"\beta": beta, r"\sigma": sigma, r"\tau_c": tau}
    slips = {
        "Assumes that the imitation is exact": 1,
        "Keeps only the first term of the series": ell / np.expm1(ell),
    }
    steps = {r"$e^\ell - 1$": np.expm1(ell), "The series": ratio * np.expm1(ell)}
    return Variant(given, ell, ratio, steps, slips)


def time_to_the_last_case(draw: Draw) -> Variant:
    r"""The last case. Needs a computer.

    In the SIS Markov chain for a ward of $N$ people, $I$ rises by one at the rate
    $\beta I (N - I)$, and falls by one at the rate $\gamma I$.

    (a) Find $R_0$, and check that the ordinary equation predicts persistence.
    Key: $R_0 = \beta N/\gamma$ exceeds 1.

    (b) Find the mean time to extinction from one case.
    Key: The mean is $\gamma^{-1} \sum_{j=1}^N j^{-1} \prod_{i=1}^{j-1} R_0 (1 - i/N)$.

    (c) Why does the chain die out all the same? What changes in a large town with the same $R_0$?
    Key: It has finitely many states, and from each a run of recoveries leads to 0, which it cannot
    leave. That stays true, but the mean time grows exponentially with $N$.
    """
    N, gamma = draw.whole(10, 24), draw(0.1, 0.6)
    beta, j = tidy(draw(1.3, 2.2) * gamma / N), np.arange(1, N + 1)
    R0 = beta * N / gamma
    factors = R0 * (1 - j / N)
    terms = np.cumprod([1, *factors[:-1]]) / j
    mean = terms.sum() / gamma
    given = {"N": N, r"\beta": beta, r"\gamma": gamma}
    slips = {
        "Uses the exponential law for large $N$": np.exp(N * (np.log(R0) - 1 + 1 / R0)) / gamma,
        "Runs the product to $j$": np.sum(np.cumprod(factors) / j) / gamma,
    }
    steps = {"The first three terms": terms[:3], "The sum": terms.sum()}
    return Variant(given, R0, mean, steps, slips)


PROBLEMS = (stratonovich_towns, effective_noise, time_to_the_last_case)
