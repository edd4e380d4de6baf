"""The true threshold."""

import numpy as np

import epilib as ep
from epilib.thresholds.lyapunov import two_group_exponent

from ..problem import Draw, Variant, clear_rate, spreads, tidy
from . import models


def exponent_with_shared_noise(draw: Draw) -> Variant:
    r"""One noise, felt unequally. Needs a computer.

    In the two-group SIR model of Chapter 6, one shared Brownian motion perturbs each $\beta_{kk}$
    with the intensity $\sigma_k$. The total rate of leaving $I_k$ is $m_k$.

    (a) Check that the formula with Bessel functions applies, and give the noise gap $c$.
    Key: $F_{12}$ and $F_{21}$ are positive. With $g_k = \sigma_k S^0_k$, so is $c = (g_1 - g_2)^2$.

    (b) Find $\lambda$, with its sign. (In `epilib`, any rates of death and recovery that add up to
    $m_k$ will do.)
    Key: $\lambda = Q_{11} + \chi K_{p-1}(\omega)/K_p(\omega)$, with $\chi = \sqrt{F_{12} F_{21}}$,
    $p = 2(Q_{11} - Q_{22})/c$ and $\omega = 4\chi/c$.

    (c) Compare $\lambda$ with $s(Q)$. Which of the two verdicts of $R_0^S$ can be wrong?
    Key: $\lambda > s(Q)$, since the groups feel unequal noise. So $R_0^S < 1$ can wrongly promise
    extinction, while $R_0^S > 1$ does give persistence.
    """
    model, given = models.sir(draw, within=(0.8, 1.4))
    g = np.roll(draw([0.8, 2.4], [1.5, 3.4]), draw.whole(0, 1))
    model = model.replace(sigma=models.sir_noise(model, g))
    linear = ep.linearise(model)
    g = model.sigma * model.influx / model.death_s
    gap = (g[0] - g[1]) ** 2
    given |= {r"\sigma": model.sigma}
    slips = {
        "Gives $s(Q)$": ep.spectral_abscissa(linear.q),
        "Uses the gap of independent noises": two_group_exponent(linear.q, np.sum(linear.noise**2)),
    }
    steps = models.bessel_steps(linear.q, gap)
    answer = clear_rate(ep.lyapunov_exponent(model))
    return Variant(given, gap, answer, steps, slips, lesson=spreads(models.r0_with(linear, 0)))


def mean_ratio(draw: Draw) -> Variant:
    r"""The mean ratio. Needs a computer.

    In the two-group SIS model of Chapter 5, the noises are independent, and $\beta_{kj}$ is the
    transmission to group $k$ from group $j$.

    (a) Check that the formula with Bessel functions applies, and give the noise gap $c$.
    Key: $F_{12}$ and $F_{21}$ are positive. With $g_k = \sigma_k N_k$, so is $c = g_1^2 + g_2^2$.

    (b) Find the long-run time average of $v_1/v_2$ in the linearised model. Start from the equation
    for $\log v_2$.
    Key: Averaging that equation gives $\lambda = Q_{22} + F_{21}\,\overline{v_1/v_2}$. Find
    $\lambda$ from the formula, and solve.

    (c) Compare this average with the ratio of the entries of the right Perron vector of $Q$. What
    does the difference mean for growth?
    Key: The average is larger. That ratio obeys the same equation with $s(Q)$ for $\lambda$, so the
    difference times $F_{21}$ is the gain $\lambda - s(Q)$.
    """
    model, given = models.sis(draw)
    model = model.replace(sigma=tidy(draw(0.8, 1.6, 2) / model.size))
    Q, rate = ep.linearise(model).q, clear_rate(ep.lyapunov_exponent(model))
    gap = np.sum((model.sigma * model.size) ** 2)
    given |= {r"\sigma": model.sigma}
    slips = {
        "Uses the Perron vector of $Q$": (ep.spectral_abscissa(Q) - Q[1, 1]) / Q[1, 0],
        "Exchanges $F_{12}$ and $F_{21}$": (rate - Q[1, 1]) / Q[0, 1],
    }
    steps = models.bessel_steps(Q, gap) | {r"$\lambda$": rate}
    return Variant(given, gap, (rate - Q[1, 1]) / Q[1, 0], steps, slips)


def limit_of_strong_noise(draw: Draw) -> Variant:
    r"""All the noise in the world.

    A three-group SIS model has Itô noise in transmission with $\sigma = \zeta u$, for the given
    vector $u$.

    (a) Check which groups have no noise of their own. Find the reproduction number that they would
    have by themselves.
    Key: They are the two with $u_k = 0$. Take the spectral radius of their block of $K$, where
    $K_{kj} = \beta_{kj} N_k/\gamma_j$.

    (b) Find the limit of $\lambda$ as $\zeta \to \infty$, with its sign.
    Key: The limit is $s(F_Z)$, where $F_Z$ is the block of $F$ for the two groups with $u_k = 0$.

    (c) Without noise this disease persists. Can some level of this noise end it? State the rule.
    Key: Just when the limit is negative, that is, when the quiet groups could not keep the disease
    by themselves.
    """
    model, given = models.sis(draw, within=(0.3, 1.4), groups=3)
    u, F = np.roll([1, 0, 0], draw.whole(0, 2)), ep.linearise(model).jacobian
    quiet = F[u == 0][:, u == 0]
    K = ep.next_generation_matrix(model)
    given |= {"u": u}
    slips = {
        "Takes the better quiet group alone": quiet.diagonal().max(),
        "Gives $s(F)$": ep.spectral_abscissa(F),
    }
    steps = {"$F_Z$": quiet}
    check = ep.spectral_radius(K[u == 0][:, u == 0])
    answer = clear_rate(ep.spectral_abscissa(quiet))
    return Variant(given, check, answer, steps, slips, lesson=spreads(ep.spectral_radius(K)))


PROBLEMS = (exponent_with_shared_noise, mean_ratio, limit_of_strong_noise)
