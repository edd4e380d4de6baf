"""Numbers with a label for each group, and their pooling into wider age bands."""

from collections import Counter
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..declaration.inputs import Array, numbers, whole
from .ages import first_ages
from .groups import arrange, matched_contacts, reordered, unpack

if TYPE_CHECKING:
    import pandas as pd


def _operator(
    operation: np.ufunc, reflected: bool = False
) -> Callable[["Labelled", Any], "Labelled"]:
    """Return the method for an arithmetic operator. `reflected` puts the Labelled on the right."""

    def apply(self: "Labelled", other: Any) -> "Labelled":
        """Combine with a number, a vector or a matrix, by label if both sides have labels."""
        values, labels = unpack("the other operand", other)
        if values.shape not in ((), (len(self),), (len(self), len(self))):
            raise ValueError(f"Cannot combine {len(self)} groups with the shape {values.shape}.")
        if labels and self.labels:
            our_order = arrange("one operand", labels, "the other", self.labels)
            values = reordered(values, our_order)
        left, right = self.values, values
        if reflected:  # as in 1 - labelled
            left, right = right, left
        with np.errstate(all="ignore"):  # the constructor reports a result that is not finite
            return Labelled(operation(left, right), self.labels or labels)

    return apply


class Labelled:
    """A population or a contact matrix with its groups' labels. ``np.asarray`` gives the numbers.

    ``+ - * /`` match groups by label and keep the labels. An index is a label, a place from 0, a
    list of either, a slice or a mask: ``people["5-9"]``, ``contacts["0-4", "5-9"]``.

    Parameters
    ----------
    values
        A number for each group, or a square matrix. Kept as a read-only array.
    labels
        A name for each group; by default the labels or pandas index of `values`, or else None.
        For `pool` they are ages: ``"5-9"``, ``"[5,10)"``, ``"75+"``, or a bare number, which is
        the first age of its band.

    Examples
    --------
    >>> import epilib as ep
    >>> men, women = ep.Labelled([5, 3], ["0-9", "10+"]), ep.Labelled([4, 6], ["10+", "0-9"])
    >>> 1000 * (men + women)
    Labelled([11000.0, 7000.0], labels=('0-9', '10+'))
    """

    __pandas_priority__ = 5000  # so that series + labelled is also matched by label

    def __init__(self, values: ArrayLike, labels: Iterable[object] | None = None) -> None:
        if labels is None:
            values, labels = unpack("values", values)
        self.values: Array = numbers("values", values)
        self.values.flags.writeable = False
        self.labels = None if labels is None else tuple(map(str, labels))
        n = len(self.labels or np.atleast_1d(self.values))
        if self.values.shape not in ((n,), (n, n)):
            raise ValueError(f"values has shape {self.values.shape}; give ({n},) or ({n}, {n}).")
        if twice := [text for text, count in Counter(self.labels).items() if count > 1]:
            raise ValueError(f"the label {twice[0]!r} is repeated; give each group one row.")

    def pool(self, starts: Iterable[int], size: ArrayLike | None = None) -> "Labelled":
        """Merge age bands into wider ones. The last is open, so that nobody is lost.

        Parameters
        ----------
        starts
            The first age of each new band, such as ``range(0, 80, 5)``.
        size
            For a contact matrix, the people in its present bands. Columns are added up, and rows
            averaged with these weights. A matrix without labels takes those of `size`.

        Examples
        --------
        >>> import epilib as ep
        >>> ep.Labelled([5, 6, 3, 1], ["0-4", "5-9", "10-14", "15+"]).pool([0, 10])
        Labelled([11.0, 4.0], labels=('0-9', '10+'))
        """
        if (self.values.ndim == 2) == (size is None):
            raise ValueError("Give size=, the people in each band, for a contact matrix only.")
        if size is None:
            values, people, present = self.values, self.values, self.labels
        else:
            values, people, present = matched_contacts(self, size)
        old = first_ages(present)
        given = np.atleast_1d(list(starts) if isinstance(starts, Iterable) else starts).tolist()
        new = [whole("starts: each age", age, 0) for age in given]
        if new[:1] != [min(old)] or new != sorted(set(new)) or not set(new) <= set(old):
            raise ValueError(
                f"starts must rise from {min(old):g} and cannot split a band; got {new}. "
                f"Choose from {sorted(int(age) for age in old if age == int(age))}."
            )
        new_band = np.digitize(old, new) - 1  # of each old one
        member = new_band == np.arange(len(new))[:, None]
        labels = [f"{a}-{b - 1}" if b > a + 1 else f"{a}" for a, b in pairwise(new)]
        labels.append(f"{new[-1]}+")
        if size is None:
            return Labelled(member @ values, labels)
        weights = member * people / (member @ people)[:, None]
        return Labelled(weights @ values @ member.T, labels)

    def to_pandas(self) -> "pd.Series[float] | pd.DataFrame":
        """Return a population as a Series, or a matrix as a DataFrame, indexed by the labels."""
        import pandas as pd

        index = None if self.labels is None else pd.Index(self.labels)
        if self.values.ndim == 1:
            return pd.Series(self.values, index, copy=True)
        return pd.DataFrame(self.values, index, index, copy=True)

    @property
    def T(self) -> "Labelled":
        """The transpose."""
        return Labelled(self.values.T, self.labels)

    __add__ = __radd__ = _operator(np.add)
    __mul__ = __rmul__ = _operator(np.multiply)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, reflected=True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, reflected=True)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, key: Any) -> Any:
        if self.values.ndim == 1:
            places = [self._places(key)]
        elif isinstance(key, tuple):
            places = [self._places(part) for part in key]
        else:  # one group gives its row, and several give the contacts among them
            rows = self._places(key)
            places = [rows, rows if rows.ndim else np.arange(len(self))]
        values = self.values[np.ix_(*map(np.atleast_1d, places))]
        kept = [part for part in places if part.ndim]
        if not kept:
            return values.item()
        if not np.array_equal(kept[0], kept[-1]):  # rows and columns are different groups
            return values
        labels = self.labels and [self.labels[k] for k in kept[0]]
        return Labelled(values.reshape([len(part) for part in kept]), labels)

    def _places(self, key: Any) -> Any:
        """Return the place of one group as an array of no dimensions, or those of several."""
        if isinstance(key, str):
            if not self.labels or key not in self.labels:
                raise KeyError(f"There is no group {key!r}; the labels are {self.labels}.")
            return np.array(self.labels.index(key))
        if isinstance(key, Iterable) and any(isinstance(part, str) for part in key):
            return np.array([self._places(part) for part in key])
        return np.arange(len(self))[list(key) if isinstance(key, tuple) else key]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        shown = self.values.tolist() if self.values.size <= 20 else f"<shape {self.values.shape}>"
        return f"Labelled({shown}, labels={self.labels})"
