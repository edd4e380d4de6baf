"""The theorems on the multigroup SIS model: Fu, Han, Lin and Jiang's three, and Chapter 9's."""

import numpy as np

from ...analysis.graphs import arrow_weights, laplacian_cofactors
from ...analysis.reproduction import endemic_equilibrium, r0
from ...declaration.model import Model
from ...solvers.estimates import Estimate
from .report import Hypothesis, Theorem, around_one, in_every_group, irreducible, signs


def theorems(model: Model, exponent: Estimate) -> list[Theorem]:
    """Return the theorems for `multigroup_sis`."""
    positive = in_every_group(
        "The lesser of N_k and gamma_k is positive", np.minimum(model.size, model.recovery), ">", 0
    )
    existence = Theorem(
        "Theorem 2.1",
        [positive],
        "a unique solution exists for all time, with 0 < I_k < N_k.",
        label="thm-sis-existence",
    )
    if not positive.holds:
        return [existence]
    connected = irreducible(model.beta)
    noisy = in_every_group("sigma_k is positive", model.sigma, ">", 0)
    falls, grows = signs(exponent)
    return [
        existence,
        _extinction(model, [connected, noisy]),
        _ergodicity(model, connected, noisy),
        Theorem(
            "Extinction (Chapter 9)",
            [connected, falls],
            "the disease dies out almost surely, from every start, at the rate lambda.",
            label="thm-sharp-threshold",
        ),
        Theorem(
            "Persistence (Chapter 9)",
            [connected, grows],
            "the disease persists, and has a stationary distribution.",
            label="thm-sharp-threshold",
        ),
    ]


def _extinction(model: Model, assumed: list[Hypothesis]) -> Theorem:
    """Return the paper's Theorem 3.1, whose threshold is R-tilde = R0 - correction / max gamma."""
    g = model.sigma * model.size
    fastest = float(model.recovery.max())
    reproduction = r0(model)
    # The correction is 1 / (2 sum of g^-2), written so that a small g cannot overflow.
    least = float(g.min())
    correction = least**2 / float(2 * np.sum((least / g) ** 2)) if least else 0.0
    r_tilde = reproduction - correction / fastest
    decay = correction - fastest * max(reproduction - 1, 0)
    allowed = np.diag(model.beta) / model.size
    conditions = [
        in_every_group("sigma_k^2 is at most beta_kk / N_k", model.sigma**2, "<=", allowed),
        Hypothesis("R-tilde is below 1, the paper's (3.1)", r_tilde, "<", 1),
    ]
    claim = f"from every start, the disease decays at a rate of at least {decay:.4g}."
    return Theorem("Theorem 3.1", [*assumed, *conditions], claim, label="thm-sis-extinction")


def _ergodicity(model: Model, connected: Hypothesis, noisy: Hypothesis) -> Theorem:
    """Return the paper's Theorem 4.1."""
    _, invades = around_one("R0", r0(model))
    conditions = [connected, noisy, invades]
    if connected.holds and invades.holds:  # otherwise (4.1) has no meaning
        conditions.append(_ellipsoid_fits(model))
    claim = "there is a unique stationary distribution, and time averages converge to its means."
    return Theorem("Theorem 4.1", conditions, claim, label="thm-sis-ergodic")


def _ellipsoid_fits(model: Model) -> Hypothesis:
    """Return the paper's condition (4.1), in which c are the tree weights at the endemic state.

    The generator of the paper's Lyapunov function is negative outside an ellipsoid around that
    state, and the condition keeps the ellipsoid away from every I_k = 0 and I_k = N_k.
    """
    endemic = endemic_equilibrium(model)["I"]
    healthy = model.size - endemic
    statement = "The ellipsoid fits in the domain, the paper's (4.1)"
    weights = arrow_weights(model.beta * np.outer(healthy, endemic))
    try:
        c = laplacian_cofactors(weights)
    except ValueError:  # too large or small for a float; only their ratios matter
        geometric_mean = np.exp(np.log(weights.sum(axis=1)).mean())
        c = laplacian_cofactors(weights / geometric_mean)
        statement += " (both sides rescaled)"
    noise = np.sum(c * (model.sigma * model.size) ** 2 * endemic) / 2
    room = np.min(c * np.diag(model.beta) * np.minimum(endemic, healthy) ** 2)
    return Hypothesis(statement, float(noise), "<", float(room))
