"""Each scheme's stated orders, measured on coupled increments."""

import numpy as np
import pytest
from examples import SEIR, SIR, SIS, START, closed

import epilib as ep
from epilib.solvers.engine.schemes import euler, milstein, positive

pytestmark = pytest.mark.filterwarnings(
    "ignore::epilib.StepWarning", "ignore::epilib.DomainWarning"
)

SCHEMES = {module.SCHEME.name: module.SCHEME for module in (positive, milstein, euler)}
# Rates that saturate and change with time, and noise whose factor reads the other group too.
GENERAL = closed(
    "SI", ("S", "I", "(1 + sin(3 * t) / 2) * S * (beta @ I) / (1 + I / 50)"), ("I", "S", "I"),
    noise=[("S", "I", "0.016 * S * I / (1 + (beta @ I) * 2 + t)")], N=SIS.size, beta=SIS.beta,
)  # fmt: skip
# One motion on two infection flows; those who recover are partly protected.
LEAKY = closed(
    "SVI", ("S", "I", "S * (beta @ I)"), ("V", "I", "V * (beta @ I) / 2"), ("I", "V", "I"),
    ("V", "S", "V"), noise=[("S", "I", "0.012 * S * I", "B"), ("V", "I", "0.005 * V * I", "B")],
    N=SIS.size, beta=SIS.beta,
)  # fmt: skip
MODELS = {
    "shared": (SIR.replace(sigma=[0.05, 0.03]), 0.125),
    "independent": (SIS.replace(sigma=0.01), 1),
    "proportional": (SEIR.replace(sigma=1), 0.25),
    "stratonovich": (SIS.replace(sigma=0.01, calculus="stratonovich"), 1),
    "general": (GENERAL, 0.5),
    "general stratonovich": (GENERAL.replace(calculus="stratonovich"), 0.5),
    "two flows": (LEAKY, 1),
    "not commuting": (SIR.replace(sigma=0.03, sigma_i=2), 0.25),
}


def ends(case, scheme, increments, steps, start=START):
    model, t_end = MODELS[case]
    paths, fine, motions = increments.shape
    add_up = np.tile(np.eye(motions), (fine // steps, 1))  # far quicker than a sum over short axes
    summed = (increments.reshape(paths * steps, -1) @ add_up).reshape(paths, steps, motions)
    run = ep.simulate(
        model, start, t_end, dt=t_end / steps, scheme=scheme, increments=summed, save_at=t_end
    )
    return run["I"][:, 0]


def brownian(case, paths, steps):
    model, t_end = MODELS[case]
    shape = (paths, steps, len(model.motions))
    return np.random.default_rng(1).normal(0, np.sqrt(t_end / steps), shape)


def assert_order(errors, levels_apart, order):
    """The errors at two steps give the order, to four standard errors and the next term's 0.15."""
    coarse, fine = (ep.estimate(error) for error in errors)
    measured = np.log2(coarse.value / fine.value) / levels_apart
    stderr = np.hypot(coarse.stderr / coarse.value, fine.stderr / fine.value) / np.log(2)
    assert stderr / levels_apart < 0.08, "too noisy to tell the orders apart"
    assert measured == pytest.approx(order, abs=4 * stderr / levels_apart + 0.15)


@pytest.mark.parametrize(
    ("case", "scheme", "order"),
    [
        (case, name, scheme.strong_order[kind])
        for case in MODELS
        for name, scheme in SCHEMES.items()
        if (kind := "any" if case == "not commuting" else "commuting") in scheme.strong_order
    ],
)
def test_strong_order(case, scheme, order):
    # The reference is another scheme, so a scheme that converged to the wrong process would fail.
    increments = brownian(case, 400, 2**14)
    other = "milstein" if scheme == "positive" and order == 1 else "positive"
    other = "euler" if (scheme, order) == ("positive", 0.5) else other
    errors = []
    for steps in (128, 1024):
        reference = ends(case, other, increments, 16 * steps)
        errors.append(np.abs(ends(case, scheme, increments, steps) - reference).sum(axis=1))
    assert_order(errors, 3, order)


@pytest.mark.parametrize("case", MODELS)
@pytest.mark.parametrize(("scheme", "order"), [(s.name, s.weak_order) for s in SCHEMES.values()])
def test_weak_order(case, scheme, order):
    if (case, scheme) == ("not commuting", "milstein"):
        with pytest.raises(ValueError, match="commute"):
            ends(case, scheme, brownian(case, 1, 4), 4)
        return
    # A first-order error stands clear of the Monte Carlo error while the infection still grows.
    coarsest, paths, start = (4, 200_000, START) if order == 2 else (16, 60_000, {"I": [0.1, 0.2]})
    increments = brownian(case, paths, 8 * coarsest)
    increments = np.concatenate([increments, -increments])  # antithetic pairs

    def halving_changes(steps):
        coarse, fine = (ends(case, scheme, increments, n, start) for n in (steps, 2 * steps))
        return (coarse - fine)[:, 0].reshape(2, -1).mean(axis=0)

    assert_order([halving_changes(coarsest), halving_changes(4 * coarsest)], 2, order)
