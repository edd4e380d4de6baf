"""How much noise ends an epidemic, if any does."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.reproduction import (
    classes,
    linearise,
    linearise_at,
    r0_stochastic,
    spectral_abscissa,
)
from ..analysis.structure import without_disease
from ..analysis.system import System
from ..declaration.expressions import names
from ..declaration.inputs import by_group, one_of
from ..declaration.model import Model, frozen_rates, parsed
from ..declaration.rates import divided
from ..solvers.estimates import Estimate
from .lyapunov import lyapunov_exponent, mean_state


@dataclass(frozen=True)
class CriticalNoise:
    """The multiple `value` of a direction at which a threshold is crossed, with its `stderr`.

    `value` is None if no amount of noise suffices, and 0 if none is needed. `message` says which.
    """

    value: float | None
    stderr: float
    message: str

    def __repr__(self) -> str:
        return self.message


def critical_noise(
    model: Model,
    direction: ArrayLike = 1,
    *,
    parameter: str = "sigma",
    threshold: str = "lambda",
    seed: int = 1,
    at: float | None = None,
) -> CriticalNoise:
    """Return the least x at which noise of size ``x * direction`` makes a rare infection die out.

    The search doubles x until the sign changes, and then narrows the bracket. It says that no
    amount suffices only where that is proved, and raises ValueError if it cannot decide.

    Parameters
    ----------
    direction
        One weight for each group, or one for all.
    parameter
        The noise parameter that is set to ``x * direction``. The others keep their values.
    threshold
        ``"lambda"`` for lambda = 0, or ``"r0_stochastic"`` for the papers' R0^S = 1.
    seed
        For `lyapunov_exponent`, where it simulates.
    at
        A time at which to freeze rates that change. Without it they need a `period`.

    Examples
    --------
    >>> import epilib as ep
    >>> ep.critical_noise(ep.vital_sir(beta=2, mu=0.6, gamma=0.2), parameter="sigma_i")
    lambda crosses 0 at sigma_i = 1.54919 x [1].
    """
    from scipy.optimize import brentq

    one_of("threshold", threshold, ("lambda", "r0_stochastic"))
    noisy = {name for term in parsed(model).terms if term.motion for name in names(term.rate)}
    noisy -= {name for term in parsed(model).terms if not term.motion for name in names(term.rate)}
    one_of("The noise parameter", parameter, [name for name in model.parameters if name in noisy])
    weights = by_group("direction", direction, model.groups)
    if not weights.any():
        raise ValueError("direction is zero; give at least one group a weight above zero.")
    errors: dict[float, Estimate] = {}

    def scaled(x: float) -> Model:
        return frozen_rates(model.replace(**{parameter: x * weights}), at)

    def rate(x: float) -> float:
        if threshold == "r0_stochastic" and parsed(scaled(x)).changing:
            return r0_stochastic(scaled(x)) - 1
        if threshold == "r0_stochastic":
            return spectral_abscissa(linearise(scaled(x)).q)
        if x not in errors:
            errors[x] = lyapunov_exponent(scaled(x), seed=seed)
        return errors[x].value

    if (first := rate(0)) <= 0:
        return CriticalNoise(
            0.0, 0.0, f"No noise is needed: the disease dies out at {parameter} = 0."
        )
    if reason := _never(scaled(0), scaled(1), parameter, threshold):
        return CriticalNoise(None, 0.0, f"No amount of noise in this direction suffices: {reason}.")

    quiet, loud = (linearise(scaled(x), at=at or 0) for x in (0, 1))
    added = np.abs(loud.noise - quiet.noise).max()
    low, high = 0.0, float(np.sqrt(2 * first) / (added or weights.max()))  # enough for one group
    for _ in range(30):
        if rate(high) <= 0:
            break
        if errors and errors[high].stderr > 0.1 * first:  # simulation can go no further
            break
        low, high = high, 2 * high
    if rate(high) > 0:
        raise ValueError(
            f"The disease still invades at {parameter} = {high:.3g} x direction, and no formula "
            "settles what larger noise does; try a direction with noise in every group."
        )
    simulated = any(estimate.stderr for estimate in errors.values())
    root, error = brentq(rate, low, high, xtol=high * (1e-3 if simulated else 1e-13)), 0.0
    if simulated:
        slope = (rate(0.8 * root) - rate(1.2 * root)) / (0.4 * root)
        error = float(np.hypot(errors[root].stderr, errors[root].value) / abs(slope))
    size = f"({root:.4g} ± {error:.1g})" if simulated else f"{root:.6g}"
    crossing = "lambda crosses 0" if threshold == "lambda" else "R0^S crosses 1"
    along = ", ".join(f"{weight:g}" for weight in weights)
    return CriticalNoise(root, error, f"{crossing} at {parameter} = {size} x [{along}].")


def _never(quiet: Model, noisy: Model, parameter: str, threshold: str) -> str:
    """Return a reason why the disease invades at every level of noise, or nothing."""
    system = System(quiet)
    # The bounds below need steady rates, which noise on the uninfected leaves at their means.
    general = system.is_general or System(noisy).factors or without_disease(system).any()
    on_healthy = any(noise.at not in system.infected for noise in System(noisy).noise)
    if parsed(quiet).changing or parsed(quiet).processes or (general and on_healthy):
        return ""
    if not all(
        divided(term.rate, parameter)
        for term in parsed(noisy).terms
        if parameter in names(term.rate)
    ):
        return ""
    base, unit = linearise_at(system, mean_state(system)), linearise(noisy)
    loud = [term for term in System(noisy).noise if term not in system.noise]
    steady = threshold == "r0_stochastic" or all(
        term.at in system.infected for term in (*system.noise, *loud)
    )
    single = all(len(part) == 1 for part in classes(base.jacobian))
    untouched = np.flatnonzero(unit.correction == base.correction)
    # lambda is at least s(Q) while S is constant, and always at least a diagonal entry of Q;
    # dropping compartments can only lower either bound.
    block = base.q[np.ix_(untouched, untouched)]
    if (
        len(block)
        and (spectral_abscissa(block) if steady or single else block.diagonal().max()) >= 0
    ):
        if len(untouched) == len(base.q):
            return "it takes nothing from the growth rate of the infected"
        return "the groups without this noise sustain the disease by themselves"
    return ""
