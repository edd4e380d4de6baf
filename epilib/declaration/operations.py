"""The operations of a rate: each on arrays of numbers, and on intervals.

Zero divided by anything is zero, so that a share of an empty group is no flow. The array forms take
complex numbers too, since derivatives are found by a small imaginary step.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

(
    SUM, MULTIPLY, DIVIDE, POWER, MIN, MAX, LESS, AT_MOST, EQUAL,
    EXP, EXPM1, LOG, LOG1P, SQRT, SIN, COS, TANH,
) = range(17)  # fmt: skip

#: The code of each operation but the sum, which is weighted and has any number of terms.
CODES = {
    "*": MULTIPLY, "/": DIVIDE, "**": POWER, "min": MIN, "max": MAX, "<": LESS, "<=": AT_MOST,
    "==": EQUAL, "exp": EXP, "expm1": EXPM1, "log": LOG, "log1p": LOG1P, "sqrt": SQRT, "sin": SIN,
    "cos": COS, "tanh": TANH,
}  # fmt: skip

ON_ARRAYS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "neg": np.negative,
    "*": np.multiply,
    "/": lambda a, b: np.divide(a, np.where(a == 0, 1, b)),
    "**": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "<": lambda a, b: 1.0 * np.less(a, b),
    "<=": lambda a, b: 1.0 * np.less_equal(a, b),
    "==": lambda a, b: 1.0 * np.equal(a, b),
    "pi": lambda: np.pi,
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
}


def enclose(code: int, a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """Return bounds on an operation of x in [a, b] and, if it takes two, of y in [c, d].

    This is interval arithmetic: the bounds close in on the value as the intervals shrink.
    Gillespie's kernel compiles this function, so it calls no other function of the library.
    """
    unknown = -math.inf, math.inf

    # Monotone operations have their bounds at the ends of the intervals.
    if code == MIN:
        return min(a, c), min(b, d)
    if code == MAX:
        return max(a, c), max(b, d)
    if code == EXP:
        return np.exp(a), np.exp(b)
    if code == EXPM1:
        return np.expm1(a), np.expm1(b)
    if code == TANH:
        return math.tanh(a), math.tanh(b)
    if code == LOG1P:
        return unknown if a < -1 else (np.log1p(a), np.log1p(b))
    if code == LOG:
        return unknown if a < 0 else (np.log(a), np.log(b))
    if code == SQRT:
        return unknown if a < 0 else (math.sqrt(a), math.sqrt(b))

    # A comparison is at least "it always holds", and at most "it may hold".
    if code == LESS:
        return 1.0 * (b < c), 1.0 * (a < d)
    if code == AT_MOST:
        return 1.0 * (b <= c), 1.0 * (a <= d)
    if code == EQUAL:
        return 1.0 * (a == b == c == d), 1.0 * (a <= d and c <= b)

    # The rest have their bounds among four candidates p, q, r and s.
    if code in (MULTIPLY, DIVIDE):
        if a == b == 0 or (code == MULTIPLY and c == d == 0):
            return 0.0, 0.0
        if code == DIVIDE:
            if c <= 0 <= d:
                return unknown
            c, d = 1 / d, 1 / c
        p, q, r, s = a * c, a * d, b * c, b * d
    elif code == POWER:
        # A negative base needs one whole exponent, and must not meet the pole at zero.
        if a < 0 and (c != d or c % 1 or (c < 0 <= b)):
            return unknown
        p, q, r, s = np.power(a, c), np.power(a, d), np.power(b, c), np.power(b, d)
        if a < 0 < b:  # an even power is least at zero
            q = np.power(0.0, c)
    else:  # a sine or a cosine: the two ends, and any crest or trough between them
        if not b - a < 2 * math.pi:
            return -1.0, 1.0
        if code == SIN:
            p, q, crest = math.sin(a), math.sin(b), math.pi / 2
        else:
            p, q, crest = math.cos(a), math.cos(b), 0.0
        r = s = p
        if (crest - a) % (2 * math.pi) < b - a:
            r = 1.0
        if (crest + math.pi - a) % (2 * math.pi) < b - a:
            s = -1.0
    if math.isnan(p) or math.isnan(q) or math.isnan(r) or math.isnan(s):
        return unknown
    return min(p, q, r, s), max(p, q, r, s)
