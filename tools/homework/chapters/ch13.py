"""A changing world."""

import numpy as np
from scipy.special import lambertw

import epilib as ep

from ..problem import Draw, Variant, clear_rate, require, tidy


def _left_over(S: float, I: float, level: float) -> float:
    """Return the final S without a measure, along which I + S - level log S is constant."""
    return float(-level * lambertw(-S / level * np.exp(-(S + I) / level)).real)


def after_the_lockdown(draw: Draw) -> Variant:
    r"""After the lockdown. Needs a computer.

    A closed town obeys $S' = -b(t) SI/N$ and $I' = b(t) SI/N - \gamma I$, with $S(0) = N - I(0)$.
    The contact rate $b(t)$ is $(1 - c)\,b$ from day $t_1$ to day $t_1 + L$, and $b$ at all other
    times.

    (a) Find the herd-immunity level $S_h$, and check that the infection grows at first.
    Key: $S_h = \gamma N/b$, which is below $S(0)$.

    (b) Find $S_\infty$, the number of susceptibles left when every wave has passed.
    Key: Solve the equations to day $t_1 + L$. From then on $I + S - S_h \log S$ is constant, and
    $S_\infty$ is the root below $S_h$ at which $I = 0$.

    (c) Between which two numbers must $S_\infty$ lie, whatever the dates and strength of the
    lockdown? What can it save?
    Key: Between its value with no lockdown and $S_h$. A temporary measure can save only the
    overshoot.
    """
    N, gamma, c, first = draw(1000, 5000), draw(0.2, 0.3), draw(0.5, 0.8), draw.whole(10, 30)
    b, L = tidy(draw(1.8, 2.6) * gamma), draw.whole(14, 28)
    day = round(np.log(draw(0.05, 0.15) * N / first) / (b - gamma)) + 1
    model = ep.Model(
        compartments=["S", "I", "R"],
        infected=["I"],
        closed={"N": ["S", "I", "R"]},
        parameters={"N": N, "b": ep.Schedule([0, day], [b, (1 - c) * b]), "gamma": gamma},
        flows=[ep.Flow("S", "I", "b * S * I / N"), ep.Flow("I", "R", "gamma * I")],
    )
    end = ep.solve_ode(model, {"I": first}, t_end=day + L, save_at=[day + L])
    S, I, level = end["S"].item(), end["I"].item(), gamma * N / b
    require(I >= 1)  # or the second wave would start from a fraction of a case
    given = {"N": N, "I(0)": first, "b": b, r"\gamma": gamma, "c": c, "t_1": day, "L": L}
    slips = {
        "Stops when the lockdown ends": S,
        "Gives the herd-immunity level": level,
        "Ignores the lockdown": _left_over(N - first, first, level),
    }
    steps = {"$S(t_1 + L)$": S, "$I(t_1 + L)$": I}
    return Variant(given, level, _left_over(S, I, level), steps, slips)


def seasons_and_latency(draw: Draw) -> Variant:
    r"""Seasons and a latent stage. Needs a computer.

    A rare infection obeys $E' = b(t) I - \kappa E$ and $I' = \kappa E - \gamma I$, with
    $b(t) = b\,(1 + \varepsilon \cos(2\pi t/L))$.

    (a) Check that $b(t)$ stays positive, and find the growth rate $s(\overline{F})$ at the mean
    contact rate, with its sign.
    Key: $\varepsilon < 1$. The rate is the larger root of $(s + \kappa)(s + \gamma) = \kappa b$.

    (b) Find the growth rate $\lambda$ under the seasons, with its sign.
    Key: Declare the model with `period="L"` and call `ep.lyapunov_exponent`. Or solve over one
    period from each unit vector, to get $\Phi(L)$ and $\lambda = L^{-1} \log \rho(\Phi(L))$.

    (c) Do the seasons raise the growth rate or lower it? What would they do with no latent stage?
    Key: They lower it, whatever its sign: $\lambda < s(\overline{F})$. With one infected
    compartment only the mean contact rate would matter.
    """
    kappa, gamma, amplitude, L = draw([1, 1, 0.7, 3], [2.5, 2.5, 0.95, 8])
    b = tidy(gamma * (draw(0.5, 0.85), draw(1.4, 2))[draw.whole(0, 1)])
    model = ep.Model(
        compartments=["S", "E", "I"],
        infected=["E", "I"],
        closed={"N": ["S", "E", "I"]},
        parameters={"N": 1, "b": b, "epsilon": amplitude, "L": L, "kappa": kappa, "gamma": gamma},
        flows=[
            ep.Flow("S", "E", "b * (1 + epsilon * cos(2 * pi * t / L)) * S * I"),
            ep.Flow("E", "I", "kappa * E"),
            ep.Flow("I", "S", "gamma * I"),
        ],
        period="L",
    )
    given = {"b": b, r"\varepsilon": amplitude, "L": L, r"\kappa": kappa, r"\gamma": gamma}
    rate = clear_rate(ep.lyapunov_exponent(model))
    steady = ep.spectral_abscissa([[-kappa, b], [kappa, -gamma]])
    slips = {
        "Averages the contact rate": steady,
        "Does not divide by the period": rate * L,
    }
    steps = {r"$\rho(\Phi(L))$": np.exp(rate * L)}
    return Variant(given, steady, rate, steps, slips)


def slow_switching(draw: Draw) -> Variant:
    r"""Long spells.

    Two SIS groups, each of size 1 and with the recovery rate $\gamma$, live in an environment that
    switches at random between 0 and 1, at the rate $q$ each way. The matrix of transmission is
    $\beta^0$ in the one and $\beta^1$ in the other.

    (a) Check that the theorem on slow and fast switching applies, and find $R_0$ in environment 0.
    Key: Each $F_z = \beta^z - \gamma$ is an irreducible Metzler matrix.
    $R_0 = \rho(\beta^0)/\gamma$.

    (b) Find the limit of $\lambda$ as $q \to 0$, with its sign.
    Key: The limit is the mean of the two growth rates, $(s(\beta^0) + s(\beta^1))/2 - \gamma$.

    (c) Compare this with the limit of fast switching. Which is larger, and why?
    Key: The fast limit, $s((F_0 + F_1)/2)$, is larger here. One environment carries infection
    mainly to group 1 and the other to group 2, and only quick switches join the two into a strong
    cycle.
    """
    gamma, low, high = draw(0.8, 2), np.array([[0.1, 2], [0.1, 0.1]]), np.array([[1, 5], [0.4, 1]])
    first, second = draw(low, high), draw(low.T, high.T)
    rates = [ep.spectral_abscissa(beta) - gamma for beta in (first, second)]
    given = {r"\gamma": gamma, r"\beta^0": first, r"\beta^1": second}
    slips = {
        "Gives the limit of fast switching": ep.spectral_abscissa((first + second) / 2) - gamma,
        "Takes the better environment": max(rates),
    }
    steps = {"$s(F_0)$": rates[0], "$s(F_1)$": rates[1]}
    check = ep.spectral_radius(first) / gamma
    return Variant(given, check, clear_rate(np.mean(rates)), steps, slips)


PROBLEMS = (after_the_lockdown, seasons_and_latency, slow_switching)
