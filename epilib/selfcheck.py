"""Tell a reader whether the answer to an exercise is right, without giving it away."""

import json
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .solvers.estimates import Estimate


def _array(value: Any) -> Any:
    """Return an answer as an array, without axes of length 1."""
    if isinstance(value, Estimate):
        return np.asarray(value.value)
    return np.squeeze(np.asarray(value, dtype=float))


class SelfCheck:
    """A check to call with an answer. It prints "Correct.", or what to look at.

    Parameters
    ----------
    reference
        A function that computes the right answer. It runs once, at the first call.
    rtol, atol
        The relative and absolute tolerance.
    hint
        What to say about a wrong answer.

    Examples
    --------
    >>> import epilib as ep
    >>> check = ep.SelfCheck(lambda: 2 / 0.8, hint="Deaths end an infection too.")
    >>> check(2 / 0.2)
    Not yet: your answer is too high. Hint: Deaths end an infection too.
    >>> check(2.5)
    Correct.
    """

    def __init__(
        self, reference: Callable[[], Any], *, rtol: float = 1e-3, atol: float = 0, hint: str = ""
    ) -> None:
        self._reference, self._rtol, self._atol, self._hint = cache(reference), rtol, atol, hint

    def __call__(self, answer: Any) -> None:
        """Print the verdict on `answer`: a number, or a list or array of numbers."""
        fault = self._fault(answer)
        hint = f" Hint: {self._hint}" if self._hint else ""
        print(f"Not yet: {fault}.{hint}" if fault else "Correct.")

    def _as_data(self) -> dict[str, Any]:
        """Return what the book's answer boxes need. Values are text, as JSON has no infinity."""
        right = _array(self._reference())
        values = [json.dumps(value) for value in right.ravel().tolist()]
        tolerances = {"rtol": float(self._rtol), "atol": float(self._atol)}
        return {"shape": list(right.shape), "values": values, **tolerances, "hint": self._hint}

    def _fault(self, answer: Any) -> str:
        """Return what is wrong with an answer; nothing if it is right."""
        right = _array(self._reference())
        wanted = f"an array of shape {right.shape}" if right.ndim else "one number"
        try:
            given = _array(answer)
        except (TypeError, ValueError):
            return f"give {wanted}"
        if answer is None or given.shape != right.shape:
            return f"give {wanted}"
        if np.isnan(given).any():
            return "your answer contains NaN"
        wrong = ~np.isclose(given, right, rtol=self._rtol, atol=self._atol)
        if not wrong.any():
            return ""
        first = tuple(np.argwhere(wrong)[0].tolist())
        place = f"entry {list(first)}" if first else "your answer"
        return f"{place} is too {'high' if given[first] > right[first] else 'low'}"
