"""What the solvers return."""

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
        return values if values.shape == shape else np.broadcast_to(values, shape)

    @property
    def _rows(self) -> dict[str, slice]:
        return {
            k: rows
            for k, rows in parsed(self.model).rows.items()
            if rows.stop <= self._states.shape[-1]
        }

    def _axes(self) -> dict[str, Any]:
        """Return the labels along each axis. An axis gives way to a declared name."""
        axes = {"path": range(len(self._states)), "t": self.t, "group": range(self.model.groups)}
        names = list(axes)[3 - self._states.ndim :]
        return {f"{name}_" if name in self._rows else name: axes[name] for name in names}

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

    def __repr__(self) -> str:
        left = f"; {self.left_domain} left the domain" if self.left_domain else ""
        return (
            f"<Run of {self.model.name}: {len(self._states)} path(s), {len(self.t)} time(s) "
            f"to t = {self.t[-1]:g}, scheme {self.scheme!r}{left}>"
        )
