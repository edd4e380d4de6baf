"""How much noise ends an epidemic, if any does."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.disease_free import disease_free_state
from ..analysis.reproduction import (
    classes,
    linearise,
    linearise_at,
    r0_stochastic,
    spectral_abscissa,
)
from ..analysis.structure import check_steady, has_seasons_without_disease, without_disease
from ..analysis.system import System
from ..declaration.expressions import names
from ..declaration.inputs import Array, by_group, one_of
from ..declaration.model import Model, frozen_rates, parsed
from ..declaration.rates import divided
from ..solvers.estimates import Estimate
from .fluctuations import fluctuating, mean_state, noise_on_uninfected
from .lyapunov import feels_its_partner, lyapunov_exponent

_PRECISION = 0.02  # asked of a simulated lambda, as a share of its value without the noise
_MOST_DOUBLINGS = 30
#: A size of noise at which no round numbers cancel, as 0.5 - x and 0.5 have one square at x = 1.
_GENERIC_SIZE = np.pi / 3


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


class _Search:
    """The growth rate of a rare infection, as a function of the size x of the noise.

    At x, the noise parameter named `parameter` is ``x * weights``, with a weight for each group.
    `threshold`, `seed` and `at` are as in `critical_noise`.
    """

    def __init__(
        self, model: Model, parameter: str, weights: Array, threshold: str, seed: int,
        at: float | None,
    ) -> None:  # fmt: skip
        self.model, self.parameter, self.weights = model, parameter, weights
        self.threshold, self.seed, self.at = threshold, seed, at
        self.found: dict[float, Estimate] = {}
        # A tolerance is a rate, so it must follow the model's unit of time.
        quiet = linearise(self.model_at(0), at=at or 0)
        self.rate_scale = np.abs(quiet.transitions).max() or np.abs(quiet.q).max() or 1.0
        self.tolerance = _PRECISION * self.rate_scale / 10
        self.tolerance = _PRECISION * abs(self.growth(0).value) or self.tolerance

    def model_at(self, x: float) -> Model:
        """Return the model with noise of the size x."""
        return self.model.replace(**{self.parameter: x * self.weights})

    def growth(self, x: float) -> Estimate:
        """Return lambda, or else a number with the sign of R0^S - 1."""
        if x not in self.found:
            self.found[x] = self._growth(self.model_at(x))
        return self.found[x]

    def _growth(self, model: Model) -> Estimate:
        if self.threshold == "lambda":
            return lyapunov_exponent(model, seed=self.seed, tolerance=self.tolerance, at=self.at)
        if self.at is None and parsed(model).changing:
            return Estimate(self.rate_scale * (r0_stochastic(model) - 1), 0.0, "exact")
        return Estimate(spectral_abscissa(linearise(model, at=self.at).q), 0.0, "exact")

    def bracket(self) -> tuple[float, float]:
        """Return a size at which the infection grows, and a larger one at which it does not."""
        quiet_growth = self.growth(0).value
        quiet, loud = (linearise(self.model_at(x), at=self.at or 0) for x in (0, 1))
        added_noise = np.abs(loud.noise - quiet.noise).max() or self.weights.max()
        low, high = 0.0, float(np.sqrt(2 * quiet_growth) / added_noise)  # the root for one group
        for _ in range(_MOST_DOUBLINGS):
            growth = self.growth(high)
            if growth.value <= 0:
                return low, high
            # Larger noise only takes shorter steps, and a simulation's work is limited.
            if growth.stderr > 0.1 * quiet_growth and low > 0:
                break
            low, high = high, 2 * high
        advice = "try another noise parameter, or a larger value in lyapunov_exponent"
        if not self.weights.all():
            advice = "try a direction with noise in every group"
        raise ValueError(
            f"The disease still invades at {self.parameter} = {max(self.found):.3g} x direction, "
            f"and no formula settles what larger noise does; {advice}."
        )

    def root(self) -> tuple[float, float]:
        """Return the size at which the growth rate is zero, and its standard error."""
        from scipy.optimize import brentq

        low, high = self.bracket()
        floor = -100 * self.growth(0).value  # lambda is -inf if S has an infinite variance

        def finite_growth(x: float) -> float:
            return max(self.growth(x).value, floor)

        simulated = any(growth.stderr for growth in self.found.values())
        root = brentq(finite_growth, low, high, xtol=high * (1e-3 if simulated else 1e-13))
        if not simulated:
            return root, 0.0
        slope = (finite_growth(0.8 * root) - finite_growth(1.2 * root)) / (0.4 * root)
        residual = self.growth(root)
        return root, float(np.hypot(residual.stderr, residual.value) / abs(slope))


def _noise_parameters(model: Model) -> list[str]:
    """Return the parameters that occur in the noise, and in no flow."""
    in_noise: set[str] = set()
    in_flows: set[str] = set()
    for term in parsed(model).terms:
        (in_noise if term.motion else in_flows).update(names(term.rate))
    return [name for name in model.parameters if name in in_noise - in_flows]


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
    one_of("threshold", threshold, ("lambda", "r0_stochastic"))
    one_of("The noise parameter", parameter, _noise_parameters(model))
    weights = by_group("direction", direction, model.groups)
    if not weights.any():
        raise ValueError("direction is zero; give at least one group a weight above zero.")
    check_steady(frozen_rates(model, at), "critical noise", periodic=True)
    search = _Search(model, parameter, weights, threshold, seed, at)

    quiet = search.growth(0)
    if abs(quiet.value) < 2 * quiet.stderr:
        raise ValueError(
            f"At {parameter} = 0 lambda is {quiet}, which cannot be told from zero, so little or "
            "no noise is needed; use lyapunov_exponent with a smaller tolerance to see which."
        )
    if quiet.value <= 0:
        message = f"No noise is needed: the disease dies out at {parameter} = 0."
        return CriticalNoise(0.0, 0.0, message)
    if reason := _why_none_suffices(search):
        return CriticalNoise(None, 0.0, f"No amount of noise in this direction suffices: {reason}.")

    root, error = search.root()
    size = f"({root:.4g} ± {error:.1g})" if error else f"{root:.6g}"
    crossing = "lambda crosses 0" if threshold == "lambda" else "R0^S crosses 1"
    along = ", ".join(f"{weight:g}" for weight in weights)
    return CriticalNoise(root, error, f"{crossing} at {parameter} = {size} x [{along}].")


def _has_lower_bounds(quiet: System, noisy: System, parameter: str) -> bool:
    """Say whether the bounds on lambda in `_why_none_suffices` hold at every size of noise.

    They do if the rates are steady and keep their means, and the noise is linear in `parameter`.
    `quiet` is the model with that parameter at zero, and `noisy` with it above zero.
    """
    model = parsed(noisy.model)
    if model.changing or model.processes or has_seasons_without_disease(noisy.model):
        return False
    nonlinear = quiet.is_general or noisy.factors or without_disease(quiet).any()
    if nonlinear and noise_on_uninfected(noisy):
        return False
    rates = [term.rate for term in model.terms if parameter in names(term.rate)]
    return all(divided(rate, parameter) for rate in rates)


def _why_none_suffices(search: _Search) -> str:
    """Return a reason why the disease invades at every level of noise, or nothing.

    Lambda is at least s(Q) while S is constant, and always at least a diagonal entry of Q. Dropping
    infected entries can only lower either bound, so those that the noise slows are dropped.
    """
    sizes = (0, _GENERIC_SIZE)
    quiet, noisy = (System(frozen_rates(search.model_at(x), search.at)) for x in sizes)
    if not _has_lower_bounds(quiet, noisy, search.parameter):
        return ""
    state = mean_state(quiet)
    moves_uninfected = noise_on_uninfected(noisy) != noise_on_uninfected(quiet)
    if moves_uninfected:  # whatever the noise, their means are at least these
        state = disease_free_state(quiet, warn=False)
    base = linearise_at(quiet, state)
    slowed = linearise_at(noisy, state).correction != base.correction
    s_is_constant = True
    if search.threshold == "lambda":
        s_is_constant = not noise_on_uninfected(noisy)
        random = fluctuating(noisy, state)
        for noise in noisy.noise:
            if feels_its_partner(noisy, noise, random):
                slowed[noisy.infected.index(noise.at)] = True
        if moves_uninfected and noisy.model.calculus != "ito":
            # This noise raises the means of the uninfected, and those may remove the infected.
            reads_random = noisy.reads[:, :-1] @ random[:-1]
            slowed |= np.isin(noisy.infected, noisy.sources[reads_random])
    if slowed.all():
        return ""

    block = base.q[np.ix_(~slowed, ~slowed)]
    lower_bound = block.diagonal().max()
    if s_is_constant or all(len(part) == 1 for part in classes(base.jacobian)):
        lower_bound = spectral_abscissa(block)
    if lower_bound < 0:
        return ""
    if slowed.any():
        return "the groups without this noise sustain the disease by themselves"
    return "it takes nothing from the growth rate of the infected"
