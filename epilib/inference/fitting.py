"""Estimate parameters by maximum likelihood."""

import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..declaration.inputs import Array, whole
from ..declaration.model import Model
from ..solvers.running import choose_seed
from . import convergence, guesses
from .filtering import prepare
from .likelihood import FitWarning, log_likelihood
from .misfit import gross_misfit, predict
from .objective import IMPOSSIBLE, Objective
from .observations import Data
from .results import Fit
from .search import Maximum, Search

_SLOW_FILTER = 1e8  # particles times steps; each filter then takes seconds, and a fit hours


class _Attempt(NamedTuple):
    """A fit from one first guess, and its warnings. If it is `suspect`, another may do better."""

    fit: Fit
    messages: list[Warning]
    suspect: bool


def fit(
    model: Model,
    start: Mapping[str, ArrayLike],
    data: Data,
    free: Sequence[str],
    *,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    particles: int = 1000,
    seed: int | None = None,
    scheme: str = "positive",
    dt: float | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Fit:
    """Return the `Fit` that maximises `log_likelihood` over the `free` parameters.

    A `FitWarning` says if the search has not converged, if an estimate sits on a bound or runs off
    to zero or infinity, or if the model fits the counts far worse than it would fit its own.

    Parameters
    ----------
    model, start, data
        They hold the first guesses, which must be above zero. `data` is `Counts` or a list of them.
    free
        Parameters of the model or of the counts (``"b"``, one value for all its entries), entries
        (``"sigma[0]"``, ``"beta[1][0]"``), values of a `Schedule` (``"b.values[1]"``), the start
        (``"start.I"``, ``"start.I[0]"``) or ``"correlation_time"``.
    bounds
        A range for any of them, as ``{"rho": (0, 1)}``. Each stays positive in any case, and a
        binomial probability at most 1.
    particles
        In each filter of the search. The log-likelihood that is returned comes from ten such.
    seed
        It fixes the result, with or without an `executor`. Without noise it is 0 by default.
    scheme, dt
        As for `log_likelihood`.
    executor, progress
        As for `simulate`. The executor takes the likelihoods that can be found side by side.

    Examples
    --------
    >>> import epilib as ep
    >>> model = ep.multigroup_sis(size=100, beta=0.05, recovery=1)
    >>> data = ep.Counts([1, 2, 4, 8], [12, 21, 44, 49], of="I")
    >>> found = ep.fit(model, {"I": 5}, data, free=["beta"])
    >>> f"{found.values['beta']:.3f} in {found.interval('beta'):.3f}"
    '0.020 in (0.018, 0.022)'
    """
    process, _ = prepare(model, start, data, scheme)
    particles = whole("particles", particles, 2)
    if not process.random:
        particles, scheme, dt = 0, "positive", None
        seed = 0 if seed is None else seed
    elif dt is not None:
        process.step(dt)  # checks it
    seed = choose_seed(seed)
    f = Objective(model, dict(start), data, scheme, particles, dt).freeing(free, bounds)
    search = Search([seed], executor, progress)

    with search.running():
        too_fast = guesses.is_too_fast(f, f.guess)
        guess = guesses.scanned(search, f) if too_fast else f.guess
        step = f.near(guess).dt
    if step and particles * f.times[-1] / step > _SLOW_FILTER:
        message = (
            f"This fit will be very slow: each filter needs {f.times[-1] / step:,.0f} "
            "steps. Check the sizes of the rates and the noise (is a / N missing?), or give dt. "
            "Ctrl-C stops it."
        )
        warnings.warn(message, FitWarning, stacklevel=2)
    attempt = _attempt(search, f, guess, seed)
    if attempt.suspect and not particles:  # the ODE is cheap enough to try the other start too
        with search.running():
            other_guess = f.guess if too_fast else guesses.scanned(search, f)
        if np.abs(other_guess - guess).max() > 1:
            other = _attempt(search, f, other_guess, seed)
            if other.fit.log_likelihood.value > attempt.fit.log_likelihood.value + 0.1:
                attempt = other
    for warning in attempt.messages:
        warnings.warn(warning, stacklevel=2)
    return attempt.fit


def _maximise(search: Search, f: Objective, guess: Array) -> tuple[Objective, list[Maximum]]:
    """Return the maxima, the highest first, and the objective with a step that suits that one.

    f is the log-likelihood, and `guess` the logarithms of the parameters to start from. If the step
    in time proves too coarse at the best maximum, that one is climbed again with a finer one.
    """
    f = f.near(guess)
    best, *rivals = search.maxima(f, guess)
    f = f.near(best.point)
    finer = f
    if f.particles and best.value > IMPOSSIBLE:
        finer = f.tested(best.point)
    elif not f.particles and abs(f.exact()(best.point) - best.value) > 0.01:
        finer = f.exact()  # the counts are large enough to tell the steps from the equation
    if finer is not f:
        best = search.climb(finer, best.point, np.arange(len(guess)), best.shape, final=True)
    return finer, [best, *rivals]


def _attempt(search: Search, f: Objective, guess: Array, seed: int) -> _Attempt:
    """Fit from one guess, and judge the result.

    `guess` holds the logarithms of the fitted parameters. The warnings are returned and not issued,
    since `fit` may prefer another attempt.
    """
    with search.running():
        f, (best, *rivals) = _maximise(search, f, guess)
    model, start, data = f.at(best.point)
    particles = 10 * max(f.particles, 1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = log_likelihood(
            model, start, data, particles=particles, seed=seed, scheme=f.scheme, dt=f.dt
        )
    with search.running():
        unconverged = convergence.why_unconverged(f, best, found.value)
        runaways, on_bounds, misfit = [], [], ""
        if found.value > -np.inf:
            misfit = gross_misfit(predict(model, start, data, f.scheme, found), found.value)
        if not unconverged:
            runaways = convergence.runaways(f, best)
            on_bounds = convergence.on_bounds(f, best)
    texts = [misfit, *runaways, *on_bounds]
    if unconverged:
        texts.insert(0, f"The fit has not converged: {unconverged}.")
    messages = [one.message for one in caught if isinstance(one.message, Warning)]
    messages += [FitWarning(text) for text in texts if text]

    if f.particles:
        best = best._replace(value=max(found.value, IMPOSSIBLE))
    values = f.values(best.point)
    result = Fit(values, model, start, data, found, not unconverged, seed, f, [best, *rivals])
    if misfit:
        result = replace(result, _remark="a bad fit")
    elif runaways or on_bounds:
        result = replace(result, _remark="on a bound")
    return _Attempt(result, messages, bool(misfit or runaways))
