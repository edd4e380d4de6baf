"""Models and counts that the tests of inference share."""

import numpy as np

import epilib as ep

IN_BED = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]  # BMJ, 4 March 1978
DAYS = np.arange(1, 15)
SCHOOL = ep.Counts(DAYS, IN_BED)
ONE_CASE = {"I": 1}


def sir(rate="b * S * I / N", **changes):
    return ep.Model(
        compartments=["S", "I", "R"], infected=["I"], closed={"N": ["S", "I", "R"]},
        parameters={"b": 1.8, "gamma": 0.48, "sigma": 0, "N": 763} | changes,
        flows=[ep.Flow("S", "I", rate, tally="C"), ep.Flow("I", "R", "gamma * I")],
        noise=[ep.Noise("S", "I", "sigma * S * I / N")],
    )  # fmt: skip


def loose(k, values=IN_BED):
    return ep.Counts(DAYS, values, law="negative_binomial", dispersion="k", parameters={"k": k})


def arrivals(rate=1.0):
    """People arrive at a constant rate, so that the likelihood has a closed form."""
    flows = [ep.Flow(None, "I", "a", tally="C")]
    return ep.Model(compartments=["I"], parameters={"a": rate}, flows=flows)
