"""Multigroup SEIR."""

import numpy as np
from scipy.special import gammainc, poch

import epilib as ep

from ..problem import Draw, Variant, clear_number, clear_rate, spreads, tidy
from . import models


def _seir(draw: Draw, r0: tuple[float, float]) -> tuple[ep.Model, models.Given]:
    """Return one SEIR group, with an R0 in about that range."""
    A, (death, latent, ill), (kappa, gamma) = draw(20, 90), draw(0.3, 0.8, 3), draw(1, 3, 2)
    beta = tidy(draw(*r0) * (latent + kappa) * (ill + gamma) * death / (kappa * A))
    sigma = tidy(np.sqrt(draw(0.6, 1.6) * death))
    model = ep.multigroup_seir(
        influx=A, beta=beta, death_s=death, death_e=latent, death_i=ill,
        progression=kappa, recovery=gamma, sigma=sigma,
    )  # fmt: skip
    given = {"A": A, r"\beta": beta, "d^S": death, "d^E": latent, "d^I": ill}
    return model, given | {r"\kappa": kappa, r"\gamma": gamma, r"\sigma": sigma}


def number_with_latency(draw: Draw) -> Variant:
    r"""The paper's number.

    In the SEIR model of Chapter 8, with one group, one Brownian motion of intensity $\sigma$
    perturbs every death rate.

    (a) Find $R_0$, and check that the disease would persist without noise.
    Key: With $\ell = d^E + \kappa$ and $m = d^I + \gamma$, $R_0 = \beta S^0 \kappa/(\ell m)$
    exceeds 1.

    (b) Find $R_0^S$.
    Key: $R_0^S = \beta S^0 \kappa/[(\ell + \sigma^2/2)(m + \sigma^2/2)]$.

    (c) Say what your value in (b) proves, and what a value on the other side of 1 would.
    Key: In one group $\lambda \le s(Q)$. So $R_0^S < 1$ proves extinction, but $R_0^S > 1$ does not
    prove persistence.
    """
    model, given = _seir(draw, r0=(0.8, 3))
    linear, loss = ep.linearise(model), given[r"\sigma"] ** 2 / 2
    R0 = models.r0_with(linear, 0)
    slips = {
        "Gives $R_0$": R0,
        r"Adds $\sigma^2/2$ to $m$ only": models.r0_with(linear, np.array([0, loss])),
    }
    steps = {
        "$S^0$": model.influx / model.death_s,
        r"$(\ell, m)$": linear.transitions.diagonal(),
        r"$\sigma^2/2$": loss,
    }
    answer = clear_number(ep.r0_stochastic(model))
    return Variant(given, R0, answer, steps, slips, lesson=spreads(R0))


def time_in_a_boom(draw: Draw) -> Variant:
    r"""Booms and slumps. Needs a computer.

    Take the SEIR model of Chapter 8, with one group and no disease, so that the susceptibles are
    $\bar S(t)$. Let $F(S)$ be the matrix of a rare infection without noise when there are $S$
    susceptibles.

    (a) Check that $s(F(S)) > 0$ just when $S$ is above a certain level, and give that level.
    Key: $s(F(S))$ has the sign of $R_0 S/S^0 - 1$, so the level is $S^0/R_0$.

    (b) In the long run, for what fraction of the time is $s(F(\bar S(t))) > 0$?
    Key: The law of $\bar S$ is inverse gamma, with the shape $1 + 2d^S/\sigma^2$ and the scale
    $2A/\sigma^2$. Take its tail above the level.

    (c) Does this fraction decide whether the disease persists?
    Key: No. It ignores how fast the infection grows in a boom and falls in a slump, and how long
    each lasts. The sign of $\lambda$ decides.
    """
    model, given = _seir(draw, r0=(0.7, 1.8))
    R0, shape = clear_number(ep.r0(model)), 2 * given["d^S"] / given[r"\sigma"] ** 2
    slips = {
        "Leaves the 1 out of the shape": float(gammainc(shape, shape * R0)),
        "Gives the time below the level": 1 - float(gammainc(shape + 1, shape * R0)),
    }
    steps = {"$R_0$": R0, "Shape": shape + 1, "Scale": 2 * given["A"] / given[r"\sigma"] ** 2}
    check = given["A"] / given["d^S"] / R0
    answer = float(gammainc(shape + 1, shape * R0))
    return Variant(given, check, answer, steps, slips)


def slow_susceptibles(draw: Draw) -> Variant:
    r"""Slow fluctuations. Needs a computer.

    In the SEIR model of Chapter 8, with one group, the total rates $\ell$ and $m$ of leaving $E$
    and $I$ are equal. Multiply the given $A$, $d^S$ and $\sigma^2$ by $\varepsilon$.

    (a) Check that the stationary law of $\bar S$ does not depend on $\varepsilon$, and give its
    shape $\alpha$.
    Key: It is inverse gamma, with the shape $\alpha = 1 + 2d^S/\sigma^2$ and the scale
    $\zeta = 2A/\sigma^2$. In both, $\varepsilon$ cancels.

    (b) Find the limit of $\lambda$ as $\varepsilon \to 0$, with its sign.
    Key: The limit is $\mathbb{E}\,s(F(\bar S)) = \sqrt{\kappa\beta}\;\mathbb{E}\sqrt{\bar S} - m$,
    where $\mathbb{E}\sqrt{\bar S} = \sqrt{\zeta}\,\Gamma(\alpha - 1/2)/\Gamma(\alpha)$.

    (c) Compare this with the limit of $s(Q)$. Which is larger, and why?
    Key: That of $s(Q)$, which is $s(F(\mathbb{E}\bar S))$. The growth rate is concave in $S$, so
    slumps cost more than booms gain (Jensen's inequality).
    """
    A, death, m = draw(20, 90), draw(0.3, 0.8), draw(2, 5)
    kappa, sigma = tidy(draw(0.6, 0.9) * m), tidy(np.sqrt(draw(0.8, 1.8) * death))
    beta = tidy(draw(0.6, 2) * m**2 * death / (kappa * A))
    root = np.sqrt(2 * A) / sigma * float(poch(1 + 2 * death / sigma**2, -0.5))
    limit = clear_rate(np.sqrt(kappa * beta) * root - m)
    given = {"A": A, r"\beta": beta, "d^S": death, r"\kappa": kappa, "m": m, r"\sigma": sigma}
    slips = {
        r"Puts the mean of $\bar S$ into $F$": np.sqrt(kappa * beta * A / death) - m,
        r"Subtracts $\sigma^2/2$, which tends to zero": limit - sigma**2 / 2,
    }
    steps = {r"$\zeta$": 2 * A / sigma**2, r"$\mathbb{E}\sqrt{\bar S}$": root}
    check = 1 + 2 * death / sigma**2
    return Variant(given, check, limit, steps, slips)


PROBLEMS = (number_with_latency, time_in_a_boom, slow_susceptibles)
