"""Random members of the book's families, each with the values that state it."""

from typing import Any

import numpy as np

import epilib as ep

from ..problem import Draw, tidy

Given = dict[str, Any]


def _transmission(draw: Draw, susceptible: Any, exits: Any, within: tuple[float, float]) -> Any:
    """Return a beta with which a case infects about `within` in its group, and fewer outside."""
    n = len(susceptible)
    cases = np.where(np.eye(n), draw(*within, n, n), draw(0.1, 0.7, n, n) / (n - 1))
    return tidy(cases * exits / susceptible[:, None])


def sir(draw: Draw, within: tuple[float, float] = (0.6, 1.6)) -> tuple[ep.Model, Given]:
    """Return a two-group SIR model without noise. Group 2 is the larger."""
    death, m = draw(0.2, 0.9, 2), draw(1.5, 4, 2)
    influx = tidy(death * draw([40, 110], [90, 250]))
    beta = _transmission(draw, influx / death, m, within)
    model = ep.multigroup_sir(
        influx=influx, beta=beta, death_s=death, death_i=death, death_r=death,
        disease_death=0, recovery=m - death,
    )  # fmt: skip
    return model, {"A": influx, "d^S": death, "m": m, r"\beta": beta}


def sir_noise(model: ep.Model, g: Any) -> Any:
    """Return the tidy sigma with which the cases of an SIR model feel about the noise g."""
    return tidy(g * model.death_s / model.influx)


def sis(
    draw: Draw, within: tuple[float, float] = (0.6, 1.6), groups: int = 2
) -> tuple[ep.Model, Given]:
    """Return an SIS model without noise."""
    size, gamma = draw(100, 500, groups), draw(0.8, 2, groups)
    beta = _transmission(draw, size, gamma, within)
    model = ep.multigroup_sis(size=size, beta=beta, recovery=gamma)
    return model, {"N": size, r"\gamma": gamma, r"\beta": beta}


def one_sis(draw: Draw, g: tuple[float, float]) -> tuple[ep.Model, Given]:
    """Return one SIS group with R0 above 1, whose cases feel a noise in about the range g."""
    size, gamma = draw(100, 500), draw(0.6, 1.6)
    beta, sigma = tidy(draw(1.4, 2.6) * gamma / size), tidy(draw(*g) / size)
    model = ep.multigroup_sis(size=size, beta=beta, recovery=gamma, sigma=sigma)
    return model, {"N": size, r"\beta": beta, r"\gamma": gamma, r"\sigma": sigma}


def r0_with(linear: ep.Linearisation, extra: Any) -> float:
    """Return the reproduction number with `extra` added to the exit rates."""
    exits = linear.transitions + np.eye(len(linear.transitions)) * extra
    return ep.spectral_radius(linear.new_infections @ np.linalg.inv(exits))


def bessel_steps(Q: Any, gap: float) -> dict[str, Any]:
    """Return the values that enter Chapter 9's formula for the exponent of two groups."""
    chi = np.sqrt(Q[0, 1] * Q[1, 0])
    return {
        "$Q$": Q,
        r"$\chi$": chi,
        "$p$": 2 * (Q[0, 0] - Q[1, 1]) / gap,
        r"$\omega$": 4 * chi / gap,
    }
