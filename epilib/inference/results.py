"""What `fit` returns."""

import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..declaration.inputs import Array, number, one_of, whole
from ..declaration.model import Model
from ..solvers.running import choose_seed
from .counts import Counts
from .filtering import prepare
from .likelihood import FitWarning, Likelihood
from .misfit import predict
from .objective import IMPOSSIBLE, Objective
from .observations import Data, series_of
from .profile import Interval, Side, walk
from .search import Maximum, Search

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The parameters under which some counts are most probable.

    Attributes
    ----------
    values
        The estimates, by the names in `free`.
    model, start, data
        The arguments of `fit`, with the estimates in place.
    log_likelihood
        At the estimates. With noise it comes from new filters, so the search's luck is not in it.
    converged
        Whether the search settled. If not, `fit` has warned. A settled fit can still be a bad one.
    seed
        The seed that reproduces the fit and its intervals.
    """

    values: dict[str, float]
    model: Model
    start: Mapping[str, ArrayLike]
    data: Data
    log_likelihood: Likelihood
    converged: bool
    seed: int
    _objective: Objective
    _tops: list[Maximum]  # the best maximum, and then its rivals
    _sides: dict[tuple[str, float], list[Side]] = field(default_factory=dict)  # by name and level
    _remark: str = ""  # what `fit` warned of, in brief

    def interval(
        self,
        name: str,
        level: float = 0.95,
        *,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> Interval:
        """Return a confidence interval ``(low, high)``, from the profile likelihood.

        The other free parameters are fitted anew at each value tried. An end that the data do not
        fix is the parameter's bound, and ``open_below`` or ``open_above`` is then true.
        """
        below, above = self._walk(name, level, executor, progress)
        unknown = self._objective.unknowns[list(self.values).index(name)]
        found = Interval(
            unknown.low if below.end is None else float(np.exp(below.end)),
            unknown.high if above.end is None else float(np.exp(above.end)),
        )
        found.open_below, found.open_above = below.end is None, above.end is None
        return found

    def profile(self, name: str, level: float = 0.95) -> tuple[Array, Array]:
        """Return the values that `interval` tried, in order, and the profile at each."""
        below, above = self._walk(name, level, None, None)
        found = {}
        for maximum in [*below.maxima, self._tops[0], *above.maxima]:
            if maximum.value > IMPOSSIBLE:
                found[self._objective.values(maximum.point)[name]] = maximum.value
        values, heights = np.transpose(sorted(found.items()))
        return values, heights

    def _walk(
        self, name: str, level: float, executor: Executor | None, progress: bool | None
    ) -> list[Side]:
        """Return the profile below and above the estimate, and warn if it cannot be trusted."""
        one_of("The free parameter", name, self.values)
        f = self._objective
        fitted = self._tops[0]
        axis = list(self.values).index(name)
        cut = _cut(level)
        if fitted.value <= IMPOSSIBLE:
            raise ValueError("The fit explains nothing, so it has no profile; see its warning.")
        if (name, level) not in self._sides:
            search = Search([self.seed, 1, axis], executor, progress)
            with search.running():
                below = walk(search, f, self._tops, axis, -1, cut)
                above = walk(search, f, self._tops, axis, 1, cut)
            self._sides[name, level] = [below, above]
        below, above = self._sides[name, level]
        maxima = [fitted, *below.maxima, *above.maxima]
        best = max(maxima, key=lambda maximum: maximum.value)
        tolerance = 0.5 + 1.5 * fitted.noise if f.particles else 0.02
        settled = all(one.converged or one.value <= IMPOSSIBLE for one in maxima)
        if best.value > fitted.value + tolerance:
            message = (
                f"The profile of {name} rises {best.value - fitted.value:.2g} above the fit, so "
                f"the interval is too wide; fit again from {f.values(best.point)}."
            )
            warnings.warn(message, FitWarning, stacklevel=3)
        elif not (self.converged and settled):
            remedy = "use more particles" if f.particles else "free fewer parameters"
            message = f"The search did not settle all along the profile of {name}; {remedy}."
            warnings.warn(message, FitWarning, stacklevel=3)
        return [below, above]

    def residuals(self) -> Any:
        """Return each report less its predicted mean, in predicted standard deviations.

        These are Pearson residuals, in an array like `data.values`, or a list of such for a list
        of `Counts`. With noise, a report is predicted from those at earlier times, by a filter.
        If the model is right they are uncorrelated, with the mean 0 and the variance 1.
        """
        return self._like_data(self._residuals())

    def _residuals(self) -> list[Array]:
        """Return the Pearson residuals as a list, with an array for each series of counts."""
        scheme = self._objective.scheme
        return predict(self.model, self.start, self.data, scheme, self.log_likelihood).residuals()

    def simulate(self, paths: int = 1000, seed: int | None = None) -> Any:
        """Return reports of new epidemics from the fitted model: `paths` arrays like `data.values`.

        They are given at every time, also where the data are missing. For a list of `Counts` the
        result is a list, whose entries report the same epidemics.
        """
        return self._like_data(self._simulate(paths, seed))

    def _simulate(self, paths: int, seed: int | None) -> list[Array]:
        """Return simulated reports as a list: for each series, `paths` arrays like its values."""
        paths = whole("paths", paths)
        random = np.random.default_rng(choose_seed(seed))
        process, observations = prepare(self.model, self.start, self.data, self._objective.scheme)
        process.dt = self.log_likelihood.filtered.dt
        keys = random.integers(2**64, size=len(process.times), dtype=np.uint64)
        states = np.repeat(process.start, paths, axis=0)
        solution = process.solve()
        drawn = [np.zeros((paths, *one.counts.shape), dtype=int) for one in observations.series]
        for index, key in enumerate(keys):
            if process.random:
                states, lost = process.advance(index, states, key)
                if lost.any():
                    raise ValueError("Some paths went negative; fit with scheme='positive'.")
            else:
                states = np.tile(next(solution), (paths, 1))
            for series, report in observations.at(index, states).items():
                drawn[series][:, observations.due[index][series]] = report.draw(random)
        shapes = [one.values.shape for one in series_of(self.data)]
        return [one.reshape(paths, *shape) for one, shape in zip(drawn, shapes, strict=True)]

    def _like_data(self, each: list[Array]) -> Any:
        """Return one array for one `Counts`, and a list for a list."""
        return each[0] if isinstance(self.data, Counts) else each

    def plot(self, ax: Any = None, *, paths: int = 1000, shown: int = 3) -> "list[Axes]":
        """Draw the counts against simulated reports, in a panel for each column, or in `ax`."""
        from ..figures.fits import reports

        simulated = self._simulate(paths, self.seed)
        return reports(series_of(self.data), simulated, whole("shown", shown, 0), ax)

    def plot_residuals(self, ax: Any = None) -> "list[Axes]":
        """Draw the `residuals` against time, in a panel for each column, or in `ax`."""
        from ..figures.fits import residuals

        return residuals(series_of(self.data), self._residuals(), ax)

    def plot_profile(self, name: str, ax: "Axes | None" = None, *, level: float = 0.95) -> "Axes":
        """Draw the profile likelihood of a parameter, with its interval."""
        from ..figures.fits import profile

        floor = self._tops[0].value - _cut(level) ** 2 / 2
        return profile(
            name, *self.profile(name, level), floor, self.interval(name, level), level, ax
        )

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {value:.4g}" for name, value in self.values.items())
        remark = self._remark if self.converged else "not converged"
        note = f"; {remark}" if remark else ""
        return f"<Fit: {values}; log-likelihood {self.log_likelihood:.2f}{note}>"


def _cut(level: float) -> float:
    """Return the normal quantile of a two-sided interval: 1.96 for the `level` 0.95."""
    from scipy.special import ndtri

    if number("level", level) >= 1:
        raise ValueError(f"level must be below 1, such as 0.95; got {level}.")
    return float(ndtri((1 + level) / 2))
