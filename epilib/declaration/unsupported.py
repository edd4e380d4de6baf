"""Kinds of model that the library does not take: why, and what to do instead.

Each remedy is another model than the one that was asked for, and says so.
"""

DELAYS = (
    "delays are not supported: every solver and threshold here works from the present state alone. "
    "A chain of n compartments, each left at the rate n / delay, is a different model, with the "
    "same mean delay and less spread as n grows."
)
JUMPS = (
    "jumps of a compartment (Lévy or Poisson noise, impulses) are not supported: the schemes and "
    "thresholds here are for Brownian noise. A rate that jumps is a different model, and is "
    "supported: at random times with Switching or Regimes, and at known times with a Schedule."
)
SQUARE_ROOT_NOISE = (
    "square-root (demographic) noise is not supported: per person it grows without bound as a "
    "compartment empties, so a step could drain an empty compartment. Leave it out and simulate "
    "with scheme='gillespie'. That is a different model, of whole people: the one that square-root "
    "noise approximates."
)
RANDOM_RATE = (
    "A rate that depends on an `environment` is a different model, with coloured noise, and stays "
    "positive: multiply the flow's rate by 'exp(s * Y - s**2 / 2)', with "
    "environment={'Y': OrnsteinUhlenbeck(tau)}."
)

_BY_NAME = {
    **dict.fromkeys(("delay", "delays", "delayed", "lag", "lagged", "past"), DELAYS),
    **dict.fromkeys(("jump", "jumps", "poisson", "levy", "lévy", "impulse", "dirac"), JUMPS),
}


def reason_against(name: str) -> str | None:
    """Return the refusal for a name that asks for a delay or a jump; else None."""
    return _BY_NAME.get(name.lower())
