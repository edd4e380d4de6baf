"""The small library and the engine give the same answers, on seeded random models."""

import ast
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from scipy import stats

import epilib as ep
from epilib import reference

FAMILIES = ["one group", "sis", "sir", "three noises", "seir"]
POPULATIONS = [1, 1e3, 1e6, 1e9]
each_population = pytest.mark.parametrize("people", POPULATIONS)


def random_pair(family, people, groups=None):
    """One model, as the engine and as the reference write it. Its R0 is between 1.5 and 4."""
    random = np.random.default_rng([FAMILIES.index(family), int(np.log10(people))])
    n = 1 if family == "one group" else groups or int(random.integers(1, 5))
    dS, dI, dR, dE, gamma, kappa = random.uniform(0.5, 2, (6, n))
    S0 = np.ones(1) if family == "one group" else people * random.uniform(0.5, 2, n)
    g = random.uniform(0.3, 1.2, n)
    sigma_I, sigma_R = random.uniform(0.2, 0.6, 2) * (family in ("three noises", "one group"))
    m = {"sis": gamma, "one group": dS + gamma}.get(family, dI + gamma)
    share = kappa / (dE + kappa) if family == "seir" else 1
    beta = random.uniform(0.1, 1, (n, n))
    beta *= random.uniform(1.5, 4) / reference.r0(beta, S0 * share, m)
    A, sigma = dS * S0, g / S0
    if family == "one group":
        rates = {"beta": beta[0, 0], "mu": dS[0], "gamma": gamma[0]}
        engine = ep.vital_sir(**rates, sigma_s=g[0], sigma_i=sigma_I, sigma_r=sigma_R)
        small = reference.one_group_sir(*rates.values(), g[0], sigma_I, sigma_R)
        g, b, q = [[sigma_I]], A / m, dS
    elif family == "sis":
        engine = ep.multigroup_sis(size=S0, beta=beta, recovery=gamma, sigma=sigma)
        small = reference.sis(beta, gamma, sigma)
        g, b, q = np.diag(g), S0, gamma
    elif family == "seir":
        engine = ep.multigroup_seir(
            influx=A, beta=beta, death_s=dS, death_e=dE, death_i=dI, progression=kappa,
            recovery=gamma, sigma=g[0],
        )  # fmt: skip
        small = reference.seir(A, beta, dS, dE + kappa, kappa, m, g[0])
        g, b, q = g[0], share * A / m, dS
    else:
        engine = ep.multigroup_sir(
            influx=A, beta=beta, death_s=dS, death_i=dI / 2, disease_death=dI / 2, death_r=dR,
            recovery=gamma, sigma=sigma, sigma_i=sigma_I, sigma_r=sigma_R,
        )  # fmt: skip
        small = reference.sir(A, beta, dS, m, gamma, dR, sigma, sigma_I, sigma_R)
        g, b, q = np.array([g, [-sigma_I] * n]), A / m, dS
    x = random.dirichlet(np.ones(len(engine.compartments)), n).T * S0
    start = dict(zip(engine.compartments, x, strict=True))
    return SimpleNamespace(ell=dE + kappa, **locals())


def states(result):
    return np.stack([result[name] for name in result.model.compartments], axis=-2)


@each_population
@pytest.mark.parametrize("family", FAMILIES)
def test_equilibria_and_reproduction_numbers(family, people):
    p = random_pair(family, people)
    if family == "seir":
        rates = p.beta, p.S0, p.ell, p.kappa, p.m
        r0, r0s = reference.r0_seir(*rates), reference.r0_seir(*rates, p.g)
    else:
        r0, r0s = reference.r0(p.beta, p.S0, p.m), reference.r0_stochastic(p.beta, p.S0, p.m, p.g)
        linear, F = ep.linearise(p.engine), reference.jacobian(p.beta, p.S0, p.m)
        assert linear.q == pytest.approx(reference.q_matrix(F, p.g), rel=1e-10)
    assert (ep.r0(p.engine), ep.r0_stochastic(p.engine)) == pytest.approx((r0, r0s), rel=1e-10)

    endemic, I = ep.endemic_equilibrium(p.engine), reference.endemic_equilibrium(p.beta, p.b, p.q)
    assert endemic["I"] == pytest.approx(I, rel=1e-8)
    assert not reference.endemic_equilibrium(p.beta / (1.01 * r0), p.b, p.q).any()
    if family != "sis":
        free = ep.disease_free_equilibrium(p.engine)
        assert free["S"] == pytest.approx(reference.resting_susceptibles(p.A, p.dS), rel=1e-10)
        S = reference.resting_susceptibles(p.A, p.dS, p.beta @ I)
        assert endemic["S"] == pytest.approx(S, rel=1e-8)
    omega = endemic["S"][:, None] * p.beta * I
    assert ep.laplacian_cofactors(omega) == pytest.approx(reference.tree_weights(omega), rel=1e-9)


@each_population
@pytest.mark.parametrize("family", FAMILIES)
def test_the_ode_and_every_scheme_give_the_same_path(family, people):
    p, times = random_pair(family, people), np.array([0.5, 3])
    solved = ep.solve_ode(p.engine, p.start, 3, times)
    assert states(solved) == pytest.approx(reference.solve_ode(p.small, p.x, times), rel=1e-7)

    h, steps = 0.01, 40
    dB = p.random.normal(0, np.sqrt(h), (steps, len(p.engine.motions)))
    schemes = ["euler", "positive"]
    if family != "three noises":  # which do not commute
        schemes.append("milstein")
    for scheme in schemes:
        run = ep.simulate(p.engine, p.start, h * steps, dt=h, scheme=scheme, increments=dB[None])
        path = reference.simulate(p.small, p.x, h, dB, scheme)
        assert states(run)[0] == pytest.approx(path, rel=1e-10), scheme


def test_the_positive_step_takes_whole_numbers_and_an_uninfected_group():
    model = reference.sis([[0.02, 0], [0, 0.02]], [1, 1], [0.01, 0.01])
    after = reference.positive_step(model, np.array([[90, 100], [10, 0]]), 0.1, [0.3, -0.3])
    assert after.sum(axis=0) == pytest.approx([100, 100]) and after[1, 0] > 10 and after[1, 1] == 0


@each_population
@pytest.mark.parametrize("family", ["sis", "sir", "three noises"])
def test_lambda_and_critical_noise_for_two_groups(family, people):
    p = random_pair(family, people, groups=2)
    F = reference.jacobian(p.beta, p.S0, p.m)
    exact = reference.lyapunov_two_groups(F, p.g)
    assert ep.lyapunov_exponent(p.engine).value == pytest.approx(exact, rel=1e-9)
    if family == "sis":
        theorems = ep.check_theorems(p.engine)
        assert f"{reference.extinction_number(p.beta, p.S0, p.m, p.g):.4g}"[:4] in repr(theorems)
    if family != "three noises":
        growths = {"lambda": reference.lyapunov_two_groups, "r0_stochastic": reference.q_abscissa}
        for threshold, growth in growths.items():
            found = ep.critical_noise(p.engine, p.sigma, threshold=threshold).value
            assert found == pytest.approx(reference.critical_noise(F, p.g, growth), rel=1e-6)


def test_critical_noise_says_when_it_finds_no_crossing():
    F = np.array([[1.0, 1], [1, 1]])
    assert reference.critical_noise(F - 3 * np.eye(2), [1, 1], reference.q_abscissa) == 0
    with pytest.raises(RuntimeError, match="still positive"):
        reference.critical_noise(F, [1, 0], reference.lyapunov_two_groups)


@pytest.mark.parametrize("p", [-300, -2.5, 0, 0.4, 1, 7, 300])
@pytest.mark.parametrize("omega", [1e-9, 0.01, 1, 50])
def test_the_bessel_ratio_against_high_precision(p, omega):
    exact = mpmath.besselk(p - 1, omega) / mpmath.besselk(p, omega)
    assert reference.bessel_ratio(p, omega) == pytest.approx(float(exact), rel=1e-11)


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-10, 1e-15, 0])
def test_lambda_tends_to_the_abscissa_as_the_noises_come_to_agree(gap):
    F, g = [[1, 10], [10, -3.7]], [5, 5 + gap]
    excess = reference.lyapunov_two_groups(F, g) - reference.q_abscissa(F, g)
    assert -1e-12 < excess < 1e-12 + gap**2


def agree(paths, estimate):
    error = np.hypot(stats.sem(paths), estimate.stderr)
    return error < 0.02 and abs(paths.mean() - estimate.value) < 4 * error


@pytest.mark.parametrize(("family", "groups"), [("one group", 1), ("sis", 2), ("three noises", 3)])
def test_lambda_by_simulation(family, groups):
    p = random_pair(family, 1e9, groups)
    F = reference.jacobian(p.beta, p.S0, p.m)
    paths = reference.lyapunov_simulated(F, p.g, t_end=200, h=0.02, paths=8, seed=1)
    assert agree(paths, ep.lyapunov_exponent(p.engine, seed=1))


def test_the_seir_exponent_by_simulation():
    model = reference.seir(
        [100, 300], [[0.1, 0.2], [0.3, 0.4]], [2, 3], [4, 6], [1, 1], [4, 6], 1.5
    )
    paths = reference.lyapunov_seir(model, t_end=200, h=0.01, paths=100, seed=1)
    assert agree(paths, ep.Estimate(-0.114, 0.002, "chapter 8, recomputed independently"))
    p = random_pair("seir", 1e9, groups=2)
    paths = reference.lyapunov_seir(p.small, t_end=200, h=0.02, paths=100, seed=1)
    assert agree(paths, ep.lyapunov_exponent(p.engine, seed=1))


def test_a_copy_runs_alone(tmp_path):
    source = Path(reference.__file__).read_text(encoding="utf-8")
    imported = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            imported.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            imported.add("." * node.level + node.module)
    packages = {name.partition(".")[0] for name in imported}
    assert packages - sys.stdlib_module_names == {"numpy", "scipy"}
    (tmp_path / "mine.py").write_text(source, encoding="utf-8")
    subprocess.run([sys.executable, "-m", "doctest", "mine.py"], cwd=tmp_path, check=True)


def test_its_lines_fit_the_page():
    lines = Path(reference.__file__).read_text(encoding="utf-8").splitlines()
    assert [line for line in lines if len(line) > 88] == []
