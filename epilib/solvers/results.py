"""What the solvers return."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..declaration.inputs import Array, one_of
from ..declaration.model import Model, parsed

if TYPE_CHECKING:
    import pandas
    import xarray


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A solution of the model without noise, at the times `t`.

    ``solution["I"]`` has the shape (times, groups), and so has a tally.
    """

    model: Model
    t: Array
    _states: Array

    def __getitem__(self, compartment: str) -> Array:
        one_of("The compartment", compartment, self._rows)
        values = self._states[..., self._rows[compartment]]
        shape = *values.shape[:-1], self.model.groups
        if values.shape == shape:
            return values
        return np.broadcast_to(values, shape)  # a process that all groups share

    @property
    def _rows(self) -> dict[str, slice]:
        """Where each name is in the state. A solution without noise has no environment."""
        width = self._states.shape[-1]
        return {name: rows for name, rows in parsed(self.model).rows.items() if rows.stop <= width}

    def _axes(self) -> dict[str, Any]:
        """Return the labels along each axis. An axis gives way to a declared name.

        That is, the axis "t" becomes "t_" if the model itself has something called t, and so on.
        """
        axes = {"path": range(len(self._states)), "t": self.t, "group": range(self.model.groups)}
        if self._states.ndim == 2:
            del axes["path"]
        labelled = {}
        for name, labels in axes.items():
            labelled[f"{name}_" if name in self._rows else name] = labels
        return labelled

    def to_frame(self) -> "pandas.DataFrame":
        """Return a table with a column for each compartment, tally and process.

        Its index has the levels ``path`` (for a run), ``t`` and ``group``.
        """
        import pandas

        axes = self._axes()
        index = pandas.MultiIndex.from_product(list(axes.values()), names=list(axes))
        return pandas.DataFrame({name: self[name].ravel() for name in self._rows}, index)

    def to_xarray(self) -> "xarray.Dataset":
        """Return a data set with a variable for each column of `to_frame`. It needs xarray."""
        try:
            import xarray
        except ImportError:
            raise ImportError("to_xarray needs xarray: python -m pip install xarray") from None
        axes = self._axes()
        variables = {name: (list(axes), self[name].copy()) for name in self._rows}
        return xarray.Dataset(variables, axes, {"model": self.model.name})

    def __repr__(self) -> str:
        return f"<Solution of {self.model.name}: {len(self.t)} time(s) to t = {self.t[-1]:g}>"


@dataclass(frozen=True, eq=False, repr=False)
class Run(Solution):
    """Simulated paths. ``run["I"]`` has the shape (paths, times, groups).

    So has a tally, and a process of the environment. Pass a run to `simulate` to continue it.

    Attributes
    ----------
    t
        The save times.
    scheme
        The scheme's name.
    dt
        The step, or None for Gillespie's method.
    seed
        The seed that reproduces the run.
    left_domain
        How many paths went negative or not finite, at any step up to the last save time.
    """

    scheme: str
    dt: float | None
    seed: int
    left_domain: int
    _extinction_time: Array | None = None  # a run pickled by an earlier release has this default

    @property
    def extinction_time(self) -> Array:
        """For each path of Gillespie's method, the first time at which nobody is infected.

        It is the exact time of the event, whatever `save_at` is, and ``inf`` if the infection lasts
        until `t_end`. It counts every group, and every compartment in ``infected``. An import may
        bring the infection back later; a path that starts without it has the time of its start. A
        continued path keeps the time that it already had.

        Examples
        --------
        >>> import epilib as ep
        >>> model = ep.multigroup_sis(size=10, beta=0.05, recovery=1)
        >>> run = ep.simulate(model, {"I": 1}, t_end=100, paths=9999, seed=1, scheme="gillespie")
        >>> f"{run.extinction_time.mean():.1f}"
        '1.3'
        """
        if self.scheme != "gillespie":
            raise ValueError(
                f"Only whole people die out: with scheme {self.scheme!r} an infection can shrink "
                "for ever. For extinction times, simulate with scheme='gillespie'."
            )
        if not self.model.infected:
            raise ValueError(
                "The model has no infection that could end; list the disease's compartments in "
                "`infected`, and simulate again."
            )
        if self._extinction_time is None:
            raise ValueError(
                "This run did not record extinction times, as it comes from an earlier release or "
                "from a particle filter. Call simulate again, or continue this run."
            )
        if unknown := np.isnan(self._extinction_time).sum():
            warnings.warn(
                f"In {unknown} paths the infection ended during an earlier run that did not record "
                "when, so their times are NaN. To get them, simulate from the start in one call.",
                RuntimeWarning,
                stacklevel=2,
            )
        return self._extinction_time

    def __repr__(self) -> str:
        left = f"; {self.left_domain} left the domain" if self.left_domain else ""
        return (
            f"<Run of {self.model.name}: {len(self._states)} path(s), {len(self.t)} time(s) "
            f"to t = {self.t[-1]:g}, scheme {self.scheme!r}{left}>"
        )
