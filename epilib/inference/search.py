"""Maximise a log-likelihood, which may be known only up to the noise of a filter.

A wide search comes first: Nelder and Mead's simplex, from the guess and from the best of a scatter
around it, with the filter's seed held fixed. Without noise, further simplexes finish the job. With
noise, a simplex would end on the luckiest error, so the response surface method finishes it.

A filter with few particles favours strong noise. So a search also sets out from the ODE's fit.

Throughout, `f` is the `Objective`, a point holds the logarithms of the free parameters, and `free`
lists the coordinates that may move.
"""

import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..declaration.inputs import Array
from ..solvers.running import ProgressBar, check_executor
from . import surface
from .filtering import log_mean_exp
from .objective import IMPOSSIBLE, Objective

ROUNDS = 30  # of the response surface method, before giving up
EVALUATIONS = 300  # of one simplex, for each free parameter
_SCATTER = 3  # how far the scatter reaches in each logarithm: a factor of 20
_HOPELESS = 20  # a start whose log-likelihood is so far below the best one's is given up


class Maximum(NamedTuple):
    """Where a search ended.

    `noise` is the standard deviation of one filter's estimate there. `shape` is the ellipsoid of
    the response surface method, from which a search nearby can start.
    """

    point: Array
    value: float
    converged: bool
    noise: float = 0.0
    shape: Array | None = None


Summit = Maximum  # the name under which stored fits hold it


class _Replicates(NamedTuple):
    """A few independent estimates at one point."""

    mean: float
    spread: float
    pooled: float  # the logarithm of the mean likelihood


class Search:
    """Evaluates objectives, with fresh seeds, and keeps the best point so far."""

    def __init__(
        self, seed: Sequence[int], executor: Executor | None, progress: bool | None
    ) -> None:
        check_executor(executor)
        self.random = np.random.default_rng(seed)
        self.executor = executor
        self._bar = ProgressBar("Fitting", progress, unit=" likelihoods")
        self._evaluations = 0
        self._best = -np.inf
        self._best_values: dict[str, float] = {}

    @contextmanager
    def running(self) -> Iterator[None]:
        """Silence what trial points warn of. On Ctrl-C, say how far the search has got."""
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                yield
        except KeyboardInterrupt as stop:
            values = self._best_values
            stop.add_note(f"The best values so far were {values}; you can start from them.")
            raise
        finally:
            self._bar.close()

    def evaluate(self, f: Objective, points: Any, seed: int | None = None) -> Array:
        """Return f at each point: with one `seed` for all, or else with a new one for each.

        f is a log-likelihood, a point holds the logarithms of the fitted parameters, and a seed is
        for the particle filter. The best point so far is kept, to be shown on Ctrl-C.
        """
        seeds = [seed or self._seed() for _ in points]
        if self.executor and len(points) > 1:
            results = self.executor.map(f, points, seeds)
        else:
            results = map(f, points, seeds)
        values = []
        for point, value in zip(points, results, strict=True):
            values.append(value)
            self._evaluations += 1
            if value > self._best:
                self._best = value
                self._best_values = f.values(point)
            self._bar.update(self._evaluations, f"best {self._best:.6g}")
        return np.array(values)

    def _value(self, f: Objective, point: Array, seed: int | None = None) -> float:
        return float(self.evaluate(f, [point], seed)[0])

    def _seed(self) -> int:
        return int(self.random.integers(1, 2**63))

    def maxima(self, f: Objective, guess: Array) -> list[Maximum]:
        """Return the highest maximum that can be found, and then any rival to it.

        f is the log-likelihood, and `guess` the parameters' logarithms to start from. A rival is
        where a climb from another start ended; only a search with a particle filter has any.

        Without a filter, one close climb follows the best of three rough simplexes. With one, each
        promising start gets a rough climb, and only the best gets the close, `final` one.
        """
        every = np.arange(len(guess))  # the coordinates that may move
        if not f.particles:
            return [self.climb(f, self._wide_search(f, guess, 3), every, final=True)]
        starts = self._noisy_starts(f, guess)
        values = [self._value(f.near(start), start) for start in starts]
        found = []
        for start, value in zip(starts, values, strict=True):
            if value >= max(values) - _HOPELESS:
                found.append(self.climb(f, start, every, final=False))
        best, *rivals = sorted(found, key=lambda maximum: -maximum.value)
        return [self.climb(f, best.point, every, best.shape, final=True), *rivals]

    def _noisy_starts(self, f: Objective, guess: Array) -> list[Array]:
        """Return the ODE's fit with the best noise added, and the end of a wide noisy search.

        Each is a point, the parameters' logarithms, from which to climb the filter's log-likelihood
        f. With no ODE to fit there is only the second; under Gillespie's method the second is
        `guess`.
        """
        rough = f.rough()
        ode = f.without_noise()
        if ode is None or not ode.unknowns:
            return [self._wide_search(rough, guess, 1)]
        shared = f.shared_with(ode)
        point = guess.copy()
        point[shared] = self._wide_search(ode, guess[shared], 2)
        noise_axes = np.flatnonzero(~shared)
        point = self._across_plateaus(rough.near(point), point, noise_axes, 1, self._seed())
        if f.scheme == "gillespie":  # at a wild guess, whole people can take very long
            return [point, guess]
        return [point, self._wide_search(rough, guess, 1)]

    def other_starts(self, f: Objective, maximum: Maximum, free: Any) -> list[Array]:
        """Search widely in the coordinates `free`. Return a point that may beat a maximum, if any.

        Whole people are not searched so: at a wild guess they can take very long to simulate.

        `free` lists indices into `maximum.point`; the other parameters stay put. The result is a
        list of one point or none.
        """
        if f.scheme == "gillespie" or not len(free):
            return []
        point = self._wide_search(f.rough(), maximum.point, 1, free)
        if self._value(f.near(point), point) > maximum.value - 2:
            return [point]
        return []

    def _wide_search(self, f: Objective, guess: Array, tries: int, free: Any = None) -> Array:
        """Return a point near the highest maximum that `tries` simplexes find.

        They start from the best points of a random scatter. If there are several, one starts from
        the guess itself.

        Points hold the parameters' logarithms. `free` lists the indices that may move: by default,
        all.
        """
        if free is None:
            free = np.arange(len(guess))
        f = f.near(guess)
        seed = self._seed()
        tolerance = 1.0 if f.particles else 0.1

        def climbed(start: Array) -> Array:
            return self._simplex(f.near(start), start, free, 0.5, tolerance, seed).point

        scatter = np.tile(guess, (12 * len(free), 1))
        scatter[:, free] += self.random.uniform(-_SCATTER, _SCATTER, (len(scatter), len(free)))
        scatter = np.clip(scatter, *f.box)
        scatter[0] = guess
        best_first = np.argsort(-self.evaluate(f, scatter, seed), kind="stable").tolist()
        if tries > 1:  # the guess, which is row 0, goes first
            best_first.remove(0)
            best_first.insert(0, 0)
        ends = [climbed(start) for start in scatter[best_first[:tries]]]
        point = max(ends, key=lambda end: self._value(f.near(end), end, seed))
        for _ in range(5):
            f = f.near(point)
            better = self._across_plateaus(f, point, free, tolerance, seed)
            if better is point:
                break
            point = climbed(better)
        return point

    def _across_plateaus(
        self, f: Objective, point: Array, free: Any, gain: float, seed: int
    ) -> Array:
        """Look along each axis for a point that is better by `gain`; or else return `point` itself.

        A parameter near zero shows no slope in its logarithm, so a simplex stops there. This goes
        on, by factors of e, until f falls clearly.

        The axes are the indices listed in `free`. `gain` is in log-likelihood, and every evaluation
        gives the particle filter the same `seed`.
        """
        here = self._value(f, point, seed)
        best_point, best_value = point, here + gain
        for axis, sign in product(np.eye(len(point))[free], (1, -1)):
            trial = point + sign * axis
            while (np.clip(trial, *f.box) == trial).all():
                value = self._value(f, trial, seed)
                if value > best_value:
                    best_point, best_value = trial, value
                if value < here - 3 * max(gain, 1):
                    break
                trial = trial + sign * axis
        return best_point

    def _simplex(
        self, f: Objective, point: Array, free: Any, width: float, tolerance: float, seed: int = 1
    ) -> Maximum:
        """Climb by the method of Nelder and Mead, from a simplex of the given `width`.

        Only the coordinates listed in `free` move. Every evaluation uses the same `seed`, so that a
        particle filter's noise is the same function throughout. The climb ends when the simplex has
        shrunk to a quarter of its width and, without noise, its values agree within `tolerance`.
        """
        from scipy.optimize import minimize

        low, high = f.box

        def whole_point(coordinates: Array) -> Array:
            """Fill in the fixed coordinates. Reflect at a bound, where a simplex would collapse."""
            full = point.copy()
            full[free] = coordinates
            nearest_inside = np.clip(full, low, high)
            mirror_image = 2 * nearest_inside - full  # a point inside stays where it is
            return np.clip(mirror_image, low, high)

        def loss(coordinates: Array) -> float:
            return -self._value(f, whole_point(coordinates), seed)

        steps = np.eye(len(free) + 1, len(free), -1)  # none, and then one along each axis
        corners = point[free] + width * steps
        is_noisy = bool(f.particles)
        options: Any = {
            "initial_simplex": corners,
            "maxfev": EVALUATIONS * len(free),
            "xatol": width / 4,
            # With noise, the values of even a tiny simplex may differ; it then ends by its size.
            "fatol": np.inf if is_noisy else tolerance,
            "adaptive": len(free) > 3,  # SciPy's variant for many dimensions
        }
        found = minimize(loss, corners[0], method="Nelder-Mead", options=options)
        return Maximum(whole_point(found.x), -float(found.fun), converged=bool(found.success))

    def climb(
        self, f: Objective, point: Array, free: Any, shape: Array | None = None, *, final: bool
    ) -> Maximum:
        """Find the nearby maximum; closely, if it is the `final` one.

        `point` holds the parameters' logarithms, and only the indices listed in `free` move. With a
        particle filter, `shape` is the ellipsoid to sample on first, as left by a climb nearby.
        """
        if f.particles:
            return self._response_surface(f, point, free, shape, 4 if final else 2)
        if not len(free):
            return Maximum(point, self._value(f.near(point), point), True)
        tolerance, small_gain = (1e-6, 1e-3) if final else (1e-3, 2)
        for _ in range(10):  # a simplex can stall, so it is restarted until it gains little
            f = f.near(point)
            before = self._value(f, point)
            found = self._simplex(f, point, free, 0.05, tolerance)
            if found.value - before < small_gain:
                return found
            point = found.point
        return found._replace(converged=False)

    def _replicate(self, f: Objective, point: Array) -> _Replicates:
        """Estimate the log-likelihood five times at a point, to learn its value and its noise."""
        values = self.evaluate(f, [point] * 5)
        possible = values[values > IMPOSSIBLE]
        if len(possible) < 2:
            return _Replicates(IMPOSSIBLE, np.inf, IMPOSSIBLE)
        return _Replicates(possible.mean(), possible.std(ddof=1), float(log_mean_exp(values)))

    def _response_surface(
        self, f: Objective, point: Array, free: Any, shape: Array | None, needed: int
    ) -> Maximum:
        """Climb a noisy f: fit a quadratic to estimates around the point, move to its top, repeat.

        A round adds 2 to `settled` if the quadratic predicts no gain worth having, and 1 if it
        predicts one that does not come. A real gain resets it. The climb ends at `needed`.

        Only the coordinates listed in `free` move. `shape` is a square matrix of that size, which
        maps the unit sphere to the ellipsoid on which the estimates are taken.
        """
        f = f.near(point)
        if shape is None:
            shape = 0.1 * np.eye(len(free))
        here = self._replicate(f, point)
        noise = here.spread
        if not len(free) or here.mean <= IMPOSSIBLE:
            return Maximum(point, here.pooled, not len(free), float(noise), shape)
        design = surface.design(len(free))
        settled = setbacks = 0
        for _ in range(ROUNDS):
            points = np.tile(point, (len(design), 1))
            points[:, free] += design @ shape.T
            points = np.clip(points, *f.box)
            values = self.evaluate(f, points)
            possible = values > IMPOSSIBLE
            if possible.mean() < 0.6:
                shape = shape / 2
                continue
            offsets: Any = np.linalg.solve(shape, (points - point)[:, free].T).T
            rises = values[possible] - here.mean
            slope, curvature = surface.fit_quadratic(offsets[possible], rises)
            room = f.box[:, free] - point[free]
            move, predicted_gain = surface.newton_move(slope, curvature, shape, room)

            ahead = point.copy()
            ahead[free] += shape @ move / (1 + settled / 2)  # later moves average out the noise
            f_ahead = f.near(ahead)
            there = self._replicate(f_ahead, ahead)
            negligible = (0.1 + noise) / 3
            if predicted_gain < negligible:
                settled += 2
            elif there.mean < here.mean + 2 * negligible:
                settled += 1
            else:
                settled = 0

            if there.mean < here.mean - noise - 0.1:  # the design is too wide for a quadratic
                shape = shape / 2
                setbacks += 1
            else:
                f, point, here = f_ahead, ahead, there
                noise = np.sqrt((noise**2 + here.spread**2) / 2)
                wanted_curvature = np.clip(2 * noise / (1 + setbacks), 0.3, 10)
                shape = surface.reshaped(shape, curvature, wanted_curvature)
            if settled >= needed:
                break
        return Maximum(point, here.pooled, settled >= needed, float(noise), shape)
