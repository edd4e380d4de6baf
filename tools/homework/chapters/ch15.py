"""How long does it last?"""

from typing import Any

import numpy as np

import epilib as ep

from ..problem import SEPARATION, Draw, Variant, clear_rate, require, tidy


def ten_times_the_town(draw: Draw) -> Variant:
    r"""Ten times the town.

    An SIS chain has the recovery rate $\gamma$, and its contact rate alternates between $b_0$ and
    $b_1$. A spell of $b_1$ ends at the rate $q_1$. A spell of $b_0$ has two stages, one after the
    other, and each ends at the rate $2q_0$. In a large town the infection has the mean lifetime
    $L$.

    (a) Check that the lifetime follows the power law, and give $\lambda$.
    Key: There are three regimes. $F_z = b_z - \gamma$, and $F_0$ is negative. The spells last
    $1/q_0$ and $1/q_1$ on average, so $\lambda = (q_1 F_0 + q_0 F_1)/(q_0 + q_1)$, which is
    positive.

    (b) Taking the lifetime to be proportional to $N^{p_c}$, find it in a town ten times the size.
    Key: With $x = 2q_0/|F_0|$ and $y = q_1/F_1$, the determinant of
    $G - p \operatorname{diag}(F_0, F_0, F_1)$ vanishes when $(x - p)^2 (y + p) = x^2 y$. Divide out
    the root 0. The eigenvalue 0 is the largest only if $p < x$, so
    $p_c = x - y/2 - \sqrt{xy + y^2/4}$. The answer is $10^{p_c} L$.

    (c) What would happen to $\lambda$ and to $p_c$ if a spell of $b_0$ had one stage, with the same
    mean length? Why?
    Key: $\lambda$ would stay the same, and $p_c$ would fall to $q_0/|F_0| - q_1/F_1$. Very long bad
    spells would be commoner, and with them deep falls. So $\lambda$ alone does not give the
    lifetime.
    """
    gamma, lifetime = draw(0.6, 1.6), draw(20, 90)
    b0, b1, q0, q1 = tidy(gamma * draw([0.1, 2.5, 0.5, 0.5], [0.5, 4.5, 1.6, 1.6]))
    F0, F1 = b0 - gamma, b1 - gamma
    rate = clear_rate((q1 * F0 + q0 * F1) / (q0 + q1))
    # The power in (c) is moderate, is not 1, and depends on which spell ends at which rate.
    one_stage = q0 / -F0 - q1 / F1
    wrong_powers = np.array([1, q1 / -F0 - q0 / F1])
    require(0.3 < one_stage < 2, abs(10 ** (wrong_powers - one_stage) - 1) > SEPARATION)
    x, y = 2 * q0 / -F0, q1 / F1
    power = x - y / 2 - np.sqrt(x * y + y**2 / 4)
    given = {"b_0": b0, "b_1": b1, r"\gamma": gamma, "q_0": q0, "q_1": q1, "L": lifetime}
    slips = {
        "Uses the formula for two regimes": 10**one_stage * lifetime,
        "Counts only falls within one bad spell, so that $p_c = x$": 10**x * lifetime,
    }
    steps = {"$(F_0, F_1)$": [F0, F1], "$(x, y)$": [x, y], "$p_c$": power}
    return Variant(given, rate, 10**power * lifetime, steps, slips)


def even_odds_of_a_trough(draw: Draw) -> Variant:
    r"""Even odds of a trough.

    A rare infection obeys $dv = Fv\,dt + gv\,dB$, from $v(0)$ cases. Call it a trough if it ever
    falls to $x$ cases.

    (a) Check that $\lambda > 0$, and find the probability of a trough, as a percentage.
    Key: $\lambda = F - g^2/2$ and $p_c = 2\lambda/g^2$. With $\eta = x/v(0)$, the probability is
    $\eta^{p_c}$.

    (b) With the same $F$, at which $g > 0$ is that probability one half?
    Key: It needs $p_c = \log 2/\log(1/\eta)$, and then $g^2 = 2F/(1 + p_c)$.

    (c) What is the sign of $\lambda$ at that noise? Does it make the infection safe among whole
    people?
    Key: It is still positive, so almost every path of the equation grows in the end. But half of
    them first fall to a few cases, where whole people could lose the infection by chance.
    """
    F, start, level = draw(0.4, 2), draw(100, 400), draw.whole(2, 5)
    g = tidy(np.sqrt(2 * F / draw(1.35, 2)))
    rate = clear_rate(F - g**2 / 2)
    power, depth = 2 * rate / g**2, level / start
    even_power = np.log(2) / -np.log(depth)
    given = {"F": F, "g": g, "v(0)": start, "x": level}
    slips = {
        "Takes $2F/g^2$ for $p_c$": np.sqrt(2 * F / even_power),
        r"Gives the noise at which $\lambda = 0$": np.sqrt(2 * F),
    }
    steps = {r"$\lambda$": rate, "$p_c$": power, "$p_c$ for even odds": even_power}
    return Variant(given, 100 * depth**power, np.sqrt(2 * F / (1 + even_power)), steps, slips)


def _rate_matrix(N: int, contact_rates: Any, gamma: float, q: float) -> Any:
    """Return the chapter's M. The states are 1 to N cases, in each of the two regimes in turn."""
    cases = np.arange(1, N + 1)
    M = np.kron([[-q, q], [q, -q]], np.eye(N))
    for first, b in zip((0, N), contact_rates, strict=True):
        up, down = b * cases * (1 - cases / N), gamma * cases
        block = np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)
        M[first : first + N, first : first + N] += block
    return M


def _quasi_stationary(M: Any) -> Any:
    """Return the law of the number of cases under the left Perron vector of M."""
    values, vectors = np.linalg.eig(M.T)
    perron = vectors[:, values.real.argmax()].real
    return perron.reshape(2, -1).sum(axis=0) / perron.sum()


def established_in_a_village(draw: Draw) -> Variant:
    r"""An established infection. Needs a computer.

    In an SIS chain of $N$ people the contact rate switches between $b_0$ and $b_1$, at the rate $q$
    each way. The infection has lasted so long that it has its quasi-stationary law $\nu$.

    (a) Check that the matrix $M$ of the states with $I \ge 1$ is irreducible. Find the mean number
    of cases under $\nu$.
    Key: Infections, recoveries and switches join all $2N$ states. So $M$ has a positive left Perron
    vector, which is $\nu$ when scaled to add up to 1.

    (b) Find the mean time that the infection has left.
    Key: It is $1/(\gamma\,\nu(I = 1))$, where both regimes count. As a check, it is $-1/s(M)$.

    (c) The infection is still there after that time. How long has it left now, on average?
    Key: Just as long. Given survival the law is still $\nu$, so the lifetime is exponentially
    distributed: the infection does not wear out.
    """
    N, gamma = draw.whole(12, 30), draw(0.2, 0.9)
    b0, b1, q = tidy(gamma * draw([0.2, 2.5, 0.4], [0.7, 4, 1.5]))
    M = _rate_matrix(N, [b0, b1], gamma, q)
    law = _quasi_stationary(M)
    steady = _quasi_stationary(_rate_matrix(N, [(b0 + b1) / 2] * 2, gamma, q))
    from_each_state = np.linalg.solve(M, -np.ones(2 * N))
    given = {"N": N, "b_0": b0, "b_1": b1, r"\gamma": gamma, "q": q}
    slips = {
        "Starts from one case": from_each_state[[0, N]].mean(),
        "Averages the contact rate": 1 / (gamma * steady[0]),
    }
    steps = {r"$\nu(I = 1)$": law[0], "$s(M)$": ep.spectral_abscissa(M)}
    return Variant(given, law @ np.arange(1, N + 1), 1 / (gamma * law[0]), steps, slips)


PROBLEMS = (ten_times_the_town, even_odds_of_a_trough, established_in_a_village)
