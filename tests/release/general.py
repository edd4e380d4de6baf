"""The models and counts that the second release added. `v2/` holds what they gave at d7c5e88."""

import warnings

import numpy as np

import epilib as ep


def sir(infection, parameters, noise=(), flows=(), **settings):
    return ep.Model(
        compartments=["S", "I", "R"],
        infected=["I"],
        parameters={"gamma": 1, "N": [200, 300], **parameters},
        closed={"N": ["S", "I", "R"]},
        flows=[ep.Flow("S", "I", infection, tally="C"), ep.Flow("I", "R", "gamma * I"), *flows],
        noise=list(noise),
        **settings,
    )


WHITE = [ep.Noise("S", "I", "sigma * S * I / N", tally="C")]
SATURATED = sir(
    "b * S * I / (1 + a * I)",
    {"b": 0.01, "a": 0.02, "sigma": [0.001, 0.002]},
    [ep.Noise("S", "I", "sigma * S * I / (1 + a * I)", shared=False)],
)
LOCKDOWN = ep.Schedule([0, 0.2501, 0.6], [2, [0.5, 1], 3])
MODELS = {
    "saturated": SATURATED,
    "stratonovich saturated": SATURATED.replace(calculus="stratonovich"),
    "schedule": sir("b * S * I / N", {"b": LOCKDOWN, "sigma": 0.3}, WHITE),
    "seasons": sir(
        "b * (1 + 0.5 * cos(2 * pi * t / T)) * S * I / N",
        {"b": 2, "T": 0.4, "sigma": 0.3}, WHITE, period="T",
    ),
    "pulse": sir(
        "b * S * I / (S + I + R)", {"b": 2, "nu": 3, "sigma": 0.3}, WHITE,
        [ep.Flow("S", "R", "nu * (t > 0.3333) * (t < 0.7) * S")],
    ),
    "movement": sir(
        "b * S * I", {"b": 0.01, "M": [[0, 0.1], [0.3, 0]], "sigma": 0.001},
        [ep.Noise("S", "I", "sigma * S * I")], [ep.Move(["S", "I", "R"], "M")],
    ),
    "gaussian": sir(
        "b * exp(Y / 2) * S * I / N", {"b": 2, "tau": 0.3, "sigma": 0.3}, WHITE,
        environment={"Y": ep.OrnsteinUhlenbeck("tau", shared=False)},
    ),
    "switching": sir(
        "b * Z * S * I / N", {"b": 4, "q": 5, "sigma": 0.3}, WHITE,
        environment={"Z": ep.Switching("q", 8)},
    ),
}  # fmt: skip
CASES = [(name, scheme) for name in MODELS for scheme in ("positive", "euler", "milstein")]

SCHOOL = sir("b * S * I / N", {"b": 1.7, "gamma": 0.5, "N": 763, "sigma": 0}, WHITE)
IN_BED = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]  # Br. Med. J., 4 March 1978
COUNTS = {
    "poisson": ep.Counts(range(1, 15), IN_BED, of="I"),
    "negative binomial": ep.Counts(
        range(1, 15), IN_BED, of="I", law="negative_binomial", dispersion="k", parameters={"k": 10}
    ),
    "binomial": ep.Counts([1, 2, 3], [2, np.nan, 20], of="C", law="binomial", probability=0.5),
}


def seeded_paths(name, scheme):
    """The first and the last path, and then their continuation."""
    model, how = MODELS[name], {"dt": 0.002, "seed": 7, "scheme": scheme}
    with warnings.catch_warnings(action="error"):
        run = ep.simulate(model, {"I": 5}, 1, paths=34, save_at=[0.0031, 0.5, 1], **how)
        later = ep.simulate(model, run, 1.2, save_at=[1.1, 1.15, 1.2], **how)
    names = [*model.compartments, "C"]
    return np.array([[each[name][[0, -1]] for name in names] for each in (run, later)])
