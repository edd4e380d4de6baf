"""Numbers that come with their Monte Carlo error."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..declaration.inputs import numbers


@dataclass(frozen=True)
class Estimate:
    """A `value`, its standard error `stderr` (zero when exact), and the `method` that gave it.

    A format applies to both numbers: ``f"{estimate:.2f}"`` is ``"10.30 ± 0.04"``. Without one
    they have four decimals, or an exponent where four decimals would hide them.
    """

    value: float
    stderr: float
    method: str

    def __float__(self) -> float:
        return self.value

    def __format__(self, spec: str) -> str:
        value_spec, error_spec = (spec, spec) if spec else self._default_formats()
        text = format(self.value, value_spec)
        if not self.stderr:
            return text
        return f"{text} ± {format(self.stderr, error_spec).strip().lstrip('+')}"

    def _default_formats(self) -> tuple[str, str]:
        """Return formats for the value and for the error, under which neither reads as zero."""
        if 0 < max(abs(self.value), self.stderr) < 1e-3:
            return ".2e", ".1e"
        if self.stderr < 5e-5:
            return ".4f", ".0e"
        return ".4f", ".4f"

    def __repr__(self) -> str:
        return f"{self:} ({self.method})"


def estimate(samples: ArrayLike) -> Estimate:
    """Return the mean of independent samples, with its standard error.

    Examples
    --------
    >>> import epilib as ep
    >>> f"{ep.estimate([1, 2, 3, 4]):.2f}"
    '2.50 ± 0.65'
    """
    array = np.asarray(samples)
    values = numbers("samples", array.astype(float) if array.dtype == bool else array, signed=True)
    if values.ndim != 1 or len(values) < 2:
        raise ValueError(
            f"samples has shape {values.shape}; give one number for each of two or more paths, "
            "such as run['I'][:, -1, 0]."
        )
    error = values.std(ddof=1) / np.sqrt(len(values))
    return Estimate(float(values.mean()), float(error), f"mean of {len(values)} samples")
