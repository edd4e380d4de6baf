"""Extinction times of Gillespie's method, against exact lifetimes."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from examples import assert_agrees, closed, opened
from scipy import stats

import epilib as ep

pytestmark = pytest.mark.filterwarnings("error")
SIS = ep.multigroup_sis(size=10, beta=0.15, recovery=1)


def whole_people(model, start, t_end, paths=4000, seed=1, **options):
    return ep.simulate(model, start, t_end, paths=paths, seed=seed, scheme="gillespie", **options)


def exact_lifetimes(size, contact_rates, generator):
    """The mean lifetime of SIS with recovery 1, by cases (from 1) and regime: solve Q m = -1."""
    cases = np.arange(1.0, size + 1)
    recoveries = np.diag(cases[1:], -1) - np.diag(cases)
    contacts = cases * (size - cases) / size
    infections = np.diag(contacts[:-1], 1) - np.diag(contacts)
    q = np.kron(recoveries, np.eye(len(generator))) + np.kron(infections, np.diag(contact_rates))
    q += np.kron(np.eye(size), generator)
    return np.linalg.solve(q, -np.ones(len(q))).reshape(size, -1)


def test_the_mean_lifetime_is_that_of_the_linear_solve():
    run = whole_people(SIS, {"I": 3}, 1000, save_at=[1000])
    assert_agrees(run.extinction_time, exact_lifetimes(10, [1.5], [[0]])[2, 0])


def test_a_switching_contact_rate():
    exact = exact_lifetimes(100, [0, 4], [[-1, 1], [1, -1]])[0].mean()
    assert exact == pytest.approx(18.152, abs=5e-4)
    environment = {"environment": {"Z": ep.Switching(1, 1)}}
    flows = ("S", "I", "4 * Z * S * I / N"), ("I", "S", "I")
    run = whole_people(closed("SI", *flows, N=100, settings=environment), {"I": 1}, 600, 1500)
    assert_agrees(run.extinction_time, exact)


def test_every_group_and_infected_compartment_counts_and_the_law_is_exact():
    flows = ("E", "I", "E"), ("I", "R", "2 * t * I")
    model = opened("EIR", *flows, settings={"groups": 2})
    run = whole_people(model, {"E": 0, "I": [2, 1], "R": 0}, 9, save_at=[9])
    assert stats.kstest(run.extinction_time, lambda t: (1 - np.exp(-(t**2))) ** 3).pvalue > 1e-3
    model = opened("EIR", flows[0], ("I", "R", "I"))
    run = whole_people(model, {"E": 1, "I": 0, "R": 0}, 50, save_at=[50])
    assert stats.kstest(run.extinction_time, stats.gamma(2).cdf).pvalue > 1e-3


def test_it_agrees_with_the_saves_and_does_not_depend_on_them_or_on_the_workers():
    run = whole_people(SIS, {"I": 3}, 5, 200)
    assert np.array_equal(run["I"][..., 0] == 0, run.t >= run.extinction_time[:, None])
    assert 0 < np.isinf(run.extinction_time).sum() < 200
    with ThreadPoolExecutor(2) as pool:
        other = whole_people(SIS, {"I": 3}, 5, 200, save_at=[1], executor=pool)
    assert other["I"].shape == (200, 1, 1)
    assert np.array_equal(other.extinction_time, run.extinction_time)
    assert np.array_equal(pickle.loads(pickle.dumps(run)).extinction_time, run.extinction_time)


def test_with_imports_it_is_the_first_time_without_a_case():
    model = opened("I", (None, "I", "1"), ("I", None, "I"))
    run = whole_people(model, {"I": 1}, 100, save_at=[100])
    assert_agrees(run.extinction_time, np.e - 1)  # the busy period of an M/M/infinity queue
    assert run["I"].any()
    assert not whole_people(model, {"I": 0}, 1, 5).extinction_time.any()


def test_a_continued_run_keeps_the_earlier_times():
    first = whole_people(SIS, {"I": 3}, 4, save_at=[2])  # it has looked beyond its last save
    both = whole_people(SIS, first, 1000, save_at=[1000])
    over = first["I"][:, -1, 0] == 0
    assert np.array_equal(both.extinction_time[over], first.extinction_time[over])
    assert np.all(both.extinction_time[~over] > 2)
    assert_agrees(both.extinction_time, exact_lifetimes(10, [1.5], [[0]])[2, 0])


def test_a_run_without_extinction_times_says_why():
    with pytest.raises(ValueError, match="scheme='gillespie'"):
        _ = ep.simulate(SIS, {"I": 3}, 1).extinction_time
    with pytest.raises(ValueError, match="`infected`"):
        _ = whole_people(opened("S", ("S", None, "S")), {"S": 3}, 1, 1).extinction_time
    old = whole_people(SIS, {"I": 1}, 1, 50)
    del old.__dict__["_extinction_time"]  # as an earlier release pickled it
    old = pickle.loads(pickle.dumps(old))
    with pytest.raises(ValueError, match="earlier release"):
        _ = old.extinction_time
    with pytest.warns(RuntimeWarning, match="NaN"):
        times = whole_people(SIS, old, 99, 50).extinction_time
    assert np.array_equal(np.isnan(times), old["I"][:, -1, 0] == 0)
