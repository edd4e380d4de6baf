"""Turn what a caller passes into numbers, or say what is wrong with it."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def numbers(name: str, value: object, *, signed: bool = False) -> Array:
    """Return a copy of `value` as finite floats, non-negative unless `signed`.

    `name` is what the caller knows it as, for the ValueError that any other value raises.
    """
    try:
        raw = np.asarray(value)
        if raw.dtype.kind not in "iufO" or value is None:  # integers, floats or objects
            raise TypeError
        array = raw.astype(float, order="C")
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a real number, a list of them, or a list of rows of equal length; "
            f"got {value!r:.80}."
        ) from None
    bad = ~np.isfinite(array) if signed else ~(np.isfinite(array) & (array >= 0))
    if bad.any():
        index = tuple(np.argwhere(bad)[0])
        place = "".join(f"[{i}]" for i in index)
        wanted = "a finite number" if signed else "a finite number, zero or more"
        raise ValueError(f"{name}{place} is {array[index]}; give {wanted}.")
    return array


def number(name: str, value: object, *, zero: bool = False) -> float:
    """Return one finite number, which must be above zero unless `zero` allows it."""
    array = numbers(name, value, signed=True)
    if array.ndim or array < 0 or (array == 0 and not zero):
        wanted = "zero or more" if zero else "above zero"
        raise ValueError(f"{name} must be one number, {wanted}; got {value!r:.80}.")
    return float(array)


def whole(name: str, value: object, least: int = 1) -> int:
    """Return a whole number that is at least `least`."""
    integral = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not integral or int(value) < least:  # type: ignore[call-overload]
        raise ValueError(f"{name} must be a whole number, {least} or more; got {value!r:.80}.")
    return int(value)  # type: ignore[call-overload, no-any-return]


def by_group(name: str, value: object, groups: int) -> Array:
    """Return one non-negative number for each group; a scalar stands for every group."""
    array = numbers(name, value)
    if array.shape not in ((), (groups,)):
        raise ValueError(
            f"{name} has shape {array.shape}, but the model has {groups} group(s); "
            "give one number for each group, or a single number for all."
        )
    return np.broadcast_to(array, (groups,)).copy()


def one_of(what: str, name: object, known: Iterable[str]) -> None:
    """Refuse a `name` that is not `known`, and suggest the nearest one.

    `what` begins the message, as in "the compartment".
    """
    options = list(known)
    if not isinstance(name, str) or name not in options:
        lower = {option.lower(): option for option in options}
        near = get_close_matches(str(name).lower(), lower, n=1)
        hint = f" Did you mean {lower[near[0]]!r}?" if near else ""
        raise ValueError(f"{what} {name!r} is unknown.{hint} Choose from: {', '.join(options)}.")


def read_only(array: Array) -> Array:
    """Return a copy of an array that nothing can make writable."""
    return np.frombuffer(array.tobytes()).reshape(array.shape)
