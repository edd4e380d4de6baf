"""One-group SIR."""

import numpy as np

import epilib as ep

from ..problem import Draw, Variant, clear_rate, require, tidy
from .models import Given


def _vital(beta: float, mu: float, gamma: float, *noise: float) -> tuple[ep.Model, Given]:
    s, i, r = noise
    model = ep.vital_sir(beta=beta, mu=mu, gamma=gamma, sigma_s=s, sigma_i=i, sigma_r=r)
    rates = {r"\beta": beta, r"\mu": mu, r"\gamma": gamma}
    return model, rates | {r"\sigma_S": s, r"\sigma_I": i, r"\sigma_R": r}


def average_recovered(draw: Draw) -> Variant:
    r"""The recovered, in the long run.

    Take the one-group SIR model of Chapter 4, with independent noises proportional to $S$, $I$ and
    $R$, from a positive start.

    (a) Find $\lambda$, and check that the disease persists.
    Key: With $m = \mu + \gamma$, $\lambda = \beta - m - \sigma_I^2/2$ is positive.

    (b) Find the limit of the time average of $R$.
    Key: The average tends to $\gamma\lambda/(\beta m)$.

    (c) Compare the limit with $R^*$, the level without noise. Explain what part each of the three
    noises plays.
    Key: It is lower, through $\sigma_I$ alone. Itô's term enters the balance of $\log I$, while the
    noise terms in the balances of $S$, $I$ and $R$ average to zero.
    """
    mu, gamma, noise = draw(0.2, 0.6), draw(0.3, 0.9), draw(0.4, 0.8, 3)
    beta = tidy(draw(1.7, 3) * (mu + gamma))
    model, given = _vital(beta, mu, gamma, *noise)
    rate, factor = clear_rate(ep.lyapunov_exponent(model)), gamma / (beta * (mu + gamma))
    require(rate > 0)
    slips = {
        "Gives $R^*$, as without noise": factor * (beta - mu - gamma),
        "Subtracts all three noises": factor * (beta - mu - gamma - sum(noise**2) / 2),
    }
    steps = {"$m$": mu + gamma, r"$\gamma/(\beta m)$": factor}
    return Variant(given, rate, factor * rate, steps, slips)


def mean_square_bound(draw: Draw) -> Variant:
    r"""How sharp is the bound?

    In the one-group SIR model of Chapter 4, let $f = (S - 1)^2 + I^2 + R^2$. The chapter's Lyapunov
    function (the paper's Theorem 2) bounds the long-run average of $\mathbb{E} f$, and the chapter
    also finds that average exactly.

    (a) Check the hypotheses of that theorem, and give its constant $c$.
    Key: $R_0 < 1$, and $c_S$, $c_I$ and $c_R$ are positive. The least of them is $c = c_R$.

    (b) Divide the bound by the exact value.
    Key: The bound is $2\sigma_S^2/c$. The exact value is $\sigma_S^2/(2\mu - \sigma_S^2)$.

    (c) Does the bound show that the disease dies out? What keeps the exact value above zero?
    Key: No: it leaves room for a positive average of $I^2$. Extinction follows from $\lambda < 0$.
    What remains is the fluctuation of $S$ about 1.
    """
    mu, gamma, (s, i, r) = draw(0.3, 0.7), draw(1.5, 4), draw(0.1, 0.3, 3)
    model, given = _vital(tidy(draw(0.4, 0.9) * (mu + gamma)), mu, gamma, s, i, r)
    c_s, c_i = mu - 2 * s**2, 2 * mu + gamma - i**2
    c_r = (4 * mu**2 - (2 * mu + gamma) * r**2) / (2 * gamma)
    require(0.05 < c_r < min(c_s, c_i))
    R0 = ep.r0(model)
    require(R0 <= 0.95)
    slips = {
        "Takes $c = c_S$ without comparing": 2 * (2 * mu - s**2) / c_s,
        "Gives the bound itself": 2 * s**2 / c_r,
    }
    steps = {
        "$R_0$": R0,
        "$(c_S, c_I, c_R)$": [c_s, c_i, c_r],
        "The exact value": s**2 / (2 * mu - s**2),
    }
    return Variant(given, c_r, 2 * (2 * mu - s**2) / c_r, steps, slips)


def thousandfold_fall(draw: Draw) -> Variant:
    r"""A thousandfold fall.

    Take the one-group SIR model of Chapter 4, from a positive start.

    (a) Check that $R_0 > 1$ and that the disease dies out all the same. Give $\lambda$, with its
    sign.
    Key: $R_0 = \beta/(\mu + \gamma)$, and $\lambda = \beta - \mu - \gamma - \sigma_I^2/2$ is
    negative.

    (b) At the almost sure long-run rate of decay, how long does $I$ take to fall by a factor of
    1000?
    Key: The time is $\log(1000)/|\lambda|$.

    (c) Will every path have fallen so far by that time?
    Key: No. The rate is a limit, and $\log I(t)$ also holds the term $\sigma_I B(t)$, whose spread
    grows like $\sqrt{t}$. Some paths first rise.
    """
    mu, gamma, s, r = draw(0.2, 0.6), draw(0.3, 0.9), draw(0.3, 0.6), draw(0.3, 0.6)
    beta = tidy(draw(1.2, 1.8) * (mu + gamma))
    i = tidy(np.sqrt(2 * (beta - mu - gamma + draw(0.2, 0.9))))
    model, given = _vital(beta, mu, gamma, s, i, r)
    decay = -clear_rate(ep.lyapunov_exponent(model))
    require(decay > 0, beta > 1.05 * (mu + gamma))
    slips = {
        "Subtracts the noise on $S$ too": np.log(1000) / (decay + s**2 / 2),
        r"Takes $\sigma_I^2$ for $\sigma_I^2/2$": np.log(1000) / (decay + i**2 / 2),
    }
    steps = {"$R_0$": beta / (mu + gamma), r"$\sigma_I^2/2$": i**2 / 2}
    return Variant(given, -decay, np.log(1000) / decay, steps, slips)


PROBLEMS = (average_recovered, mean_square_bound, thousandfold_fall)
