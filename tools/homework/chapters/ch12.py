"""Your own model."""

import numpy as np

import epilib as ep

from ..problem import Draw, Variant, clear_number, clear_rate, tidy


def relapse(draw: Draw) -> Variant:
    r"""A disease that comes back.

    In a closed population of $N$, susceptibles are infected at the total rate $bSI/N$. The
    infectious pass at the rate $\gamma$ to a dormant state $Z$, which does not transmit, and from
    which they relapse to $I$ at the rate $\omega$. Everyone dies at the rate $\mu$, and is replaced
    by a susceptible.

    (a) Check which compartments must count as infected. Find the probability $P$ that a spell in
    $I$ is followed by another.
    Key: Both $I$ and $Z$. $P = \gamma\omega/[(\gamma + \mu)(\omega + \mu)]$.

    (b) Find $R_0$, counting a relapse as part of the same case.
    Key: Add the cases from all the spells: $R_0 = b/[(\gamma + \mu)(1 - P)]$.

    (c) A colleague counts each relapse as a new case. Do they get the same number? The same
    verdict?
    Key: They get $b/(\gamma + \mu) + P$, another number. But it exceeds 1 just when $R_0$ does, so
    the verdict is the same.
    """
    N, b, gamma, omega, mu = draw([1000, 0.5, 1, 0.1, 0.05], [9000, 2.5, 3, 0.5, 0.2])
    model = ep.Model(
        compartments=["S", "I", "Z"],
        infected=["I", "Z"],
        closed={"N": ["S", "I", "Z"]},
        parameters={"N": N, "b": b, "gamma": gamma, "omega": omega, "mu": mu},
        flows=[
            ep.Flow("S", "I", "b * S * I / N"),
            ep.Flow("I", "Z", "gamma * I"),
            ep.Flow("Z", "I", "omega * Z"),
            *(ep.Flow(name, "S", f"mu * {name}") for name in "IZ"),
        ],
    )
    spell, again = b / (gamma + mu), gamma * omega / ((gamma + mu) * (omega + mu))
    given = {"N": N, "b": b, r"\gamma": gamma, r"\omega": omega, r"\mu": mu}
    slips = {
        "Ignores relapse": spell,
        "Allows one relapse only": spell * (1 + again),
        "Counts a relapse as a new case": spell + again,
    }
    steps = {"Cases from one spell": spell, "Mean number of spells": 1 / (1 - again)}
    return Variant(given, again, clear_number(ep.r0(model)), steps, slips)


def two_places(draw: Draw) -> Variant:
    r"""Two places.

    Place $k$ has an influx $A_k$ of susceptibles, and infections at the total rate
    $\beta_k S_k I_k$. The infectious recover for good at the rate $\gamma$. Everyone dies at the
    rate $\mu$, and everyone, ill or well, moves to place $k$ from place $j$ at the rate $M_{kj}$.

    (a) Find the disease-free state, and check that its total is $(A_1 + A_2)/\mu$. Give $S^0_1$.
    Key: Let $G$ be $M$ with minus its column sums on the diagonal. Then $(\mu - G) S^0 = A$.

    (b) Find $R_0$.
    Key: $T = \operatorname{diag}(\beta_k S^0_k)$ and $\Sigma = \gamma + \mu - G$. Or declare the
    model with `ep.Move`.

    (c) In which two ways does movement enter $R_0$?
    Key: It shares out the susceptibles, which changes $T$. And it carries cases between the places
    during their illness, which changes $\Sigma$.
    """
    A, mu, gamma = draw(10, 50, 2), draw(0.1, 0.3), draw(0.6, 1.4)
    M = draw([[0, 0.1], [0.5, 0]], [[0, 0.3], [0.9, 0]])
    beta = tidy(draw([2, 0.3], [5, 0.8]) * (gamma + mu) * mu / A.mean())
    model = ep.Model(
        compartments=["S", "I"],
        infected=["I"],
        parameters={"A": A, "beta": beta, "gamma": gamma, "mu": mu, "M": M},
        flows=[
            ep.Flow(None, "S", "A"),
            ep.Flow("S", "I", "beta * S * I"),
            ep.Flow("S", None, "mu * S"),
            ep.Flow("I", None, "(gamma + mu) * I"),
            ep.Move(["S", "I"], "M"),
        ],
    )
    given = {"A": A, r"\beta": beta, r"\gamma": gamma, r"\mu": mu, "M": M}
    moves = M - np.diag(M.sum(axis=0))
    S0 = np.linalg.solve(mu * np.eye(2) - moves, A)
    slips = {
        "Transposes $M$": ep.r0(model.replace(M=M.T)),
        "Ignores movement": np.max(beta * A / mu) / (gamma + mu),
    }
    steps = {"$S^0$": S0, "$K$": ep.next_generation_matrix(model)}
    return Variant(given, S0[0], clear_number(ep.r0(model)), steps, slips)


def saturation_in_the_susceptibles(draw: Draw) -> Variant:
    r"""Another kind of saturation.

    A paper studies an SIS model with $S = N - I$ and
    $dI = [\beta SI/(1 + \alpha S) - \gamma I]\,dt + \sigma SI/(1 + \alpha S)\,dB$.

    (a) Find $R_0$, and check that the disease would persist without noise.
    Key: With $x = N/(1 + \alpha N)$, $R_0 = \beta x/\gamma$ exceeds 1.

    (b) Find $\lambda$, with its sign.
    Key: $\lambda = \beta x - \gamma - \sigma^2 x^2/2$.

    (c) Would $\alpha$ change $\lambda$ if the saturation were $1 + \alpha I$?
    Key: No. That factor tends to 1 as the infection becomes rare, while $1 + \alpha S$ tends to
    $1 + \alpha N$.
    """
    N, gamma = draw(100, 500), draw(0.6, 1.6)
    alpha = tidy(draw(0.5, 3) / N)
    x = N / (1 + alpha * N)
    beta, sigma = tidy(draw(1.3, 2.6) * gamma / x), tidy(draw(0.7, 1.8) / x)
    model = ep.Model(
        compartments=["S", "I"],
        infected=["I"],
        closed={"N": ["S", "I"]},
        parameters={"N": N, "beta": beta, "alpha": alpha, "gamma": gamma, "sigma": sigma},
        flows=[ep.Flow("S", "I", "beta * S * I / (1 + alpha * S)"), ep.Flow("I", "S", "gamma * I")],
        noise=[ep.Noise("S", "I", "sigma * S * I / (1 + alpha * S)")],
    )
    given = {"N": N, r"\beta": beta, r"\alpha": alpha, r"\gamma": gamma, r"\sigma": sigma}
    slips = {
        "Drops the saturation": beta * N - gamma - (sigma * N) ** 2 / 2,
        "Leaves out the Itô term": beta * x - gamma,
    }
    steps = {"$x$": x, "$F$": beta * x - gamma, "$g$": sigma * x}
    answer = clear_rate(ep.lyapunov_exponent(model))
    return Variant(given, beta * x / gamma, answer, steps, slips)


PROBLEMS = (relapse, two_places, saturation_in_the_susceptibles)
