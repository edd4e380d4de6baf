"""The mathematics of the book's five papers, in plain NumPy and SciPy.

This file is the small library. It stands alone: copy it anywhere, read it, change it.
The rest of `epilib` is the engine, which is fast, checks its input and takes any
model. Tests hold the two equal. Here nothing is checked but the result of a search.

The letters are the book's, and a number such as (6.1) is that of an equation in it. A
rate such as `m` has an entry for each group, and ``beta[k, j]`` is transmission to
group k from group j. A state `x` has a row for each compartment and a column for each
group. `g`, the noise that one case feels, has a row for each Brownian motion; a
single row is one motion that all groups share.

>>> beta, S0, m = [[0.1, 0.2], [0.1, 1 / 30]], [50, 100], [4, 7]
>>> print(f"{r0(beta, S0, m):.4f} {r0_stochastic(beta, S0, m, g=[5, 10]):.3f}")
2.7921 0.529
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq

Array = NDArray[np.float64]


# The four models


class Model(NamedTuple):
    """The arrays that describe any of the four models. All noise is Itô's.

    Births, deaths and recovery are linear: they add A + Mx to the derivative.
    Infection takes people from row 0 of the state, which is S, to row 1.
    """

    A: Array  # the influx, in the shape of a state
    M: Array  # the linear flows; it acts on the rows of a state, laid end to end
    beta: Array
    infectious: int  # the row of I
    sigma: Array  # [i, k]: motion i moves sigma S I dB from S to I, in group k
    proportional: Array  # [i, row, k]: motion i adds this times X dB to the entry X


def one_group_sir(
    beta: float, mu: float, gamma: float, sigma_S: float, sigma_I: float, sigma_R: float
) -> Model:
    """SIR in one group, with a motion for each compartment: equation (4.2)."""
    A = np.array([[mu], [0], [0]])
    M = np.array([[-mu, 0, 0], [0, -(mu + gamma), 0], [0, gamma, -mu]])
    proportional = np.diag([sigma_S, sigma_I, sigma_R]).reshape(3, 3, 1)
    return Model(A, M, np.array([[beta]]), 1, np.zeros((3, 1)), proportional)


def sis(beta: Array, gamma: Array, sigma: Array) -> Model:
    """SIS, with a motion for each group: equation (5.1). The start fixes N."""
    n = len(beta)
    zero = np.zeros((n, n))
    M = np.block([[zero, np.diag(gamma)], [zero, -np.diag(gamma)]])
    influx, proportional = np.zeros((2, n)), np.zeros((n, 2, n))
    return Model(influx, M, np.array(beta), 1, np.diag(sigma), proportional)


def sir(
    A: Array, beta: Array, dS: Array, m: Array, gamma: Array, dR: Array, sigma: Array,
    sigma_I: float = 0, sigma_R: float = 0,
) -> Model:  # fmt: skip
    """SIR with three shared motions: equation (7.1), or (6.1) with sigma alone."""
    n = len(beta)
    zero = np.zeros((n, n))
    M = np.block([
        [-np.diag(dS), zero, zero],
        [zero, -np.diag(m), zero],
        [zero, np.diag(gamma), -np.diag(dR)],
    ])  # fmt: skip
    influx, transmission = np.zeros((3, n)), np.zeros((3, n))
    proportional = np.zeros((3, 3, n))
    influx[0] = A
    transmission[0] = sigma
    proportional[1, 1] = -sigma_I
    proportional[2, 2] = -sigma_R
    return Model(influx, M, np.array(beta), 1, transmission, proportional)


def seir(
    A: Array, beta: Array, dS: Array, ell: Array, kappa: Array, m: Array, sigma: float
) -> Model:
    """SEIR, where one motion multiplies S, E and I: equation (8.1). It omits R."""
    n = len(beta)
    zero = np.zeros((n, n))
    M = np.block([
        [-np.diag(dS), zero, zero],
        [zero, -np.diag(ell), zero],
        [zero, np.diag(kappa), -np.diag(m)],
    ])  # fmt: skip
    influx = np.zeros((3, n))
    influx[0] = A
    transmission, proportional = np.zeros((1, n)), np.full((1, 3, n), -sigma)
    return Model(influx, M, np.array(beta), 2, transmission, proportional)


def drift(model: Model, x: Array) -> Array:
    """Return b(x), the coefficient of dt: the right side of equation (1.1) or (1.2)."""
    Lambda = model.beta @ x[model.infectious]  # the force of infection
    b = model.A + (model.M @ x.ravel()).reshape(x.shape)
    b[0] -= Lambda * x[0]
    b[1] += Lambda * x[0]
    return b


def noise(model: Model, x: Array) -> Array:
    """Return u(x), the coefficient of dB, as in equation (7.1). u[i] is motion i's."""
    infections = model.sigma * x[0] * x[1]
    u = model.proportional * x
    u[:, 0] -= infections
    u[:, 1] += infections
    return u


# Without noise


def solve_ode(model: Model, x: Array, times: Array) -> Array:
    """Solve x' = b(x), equation (1.1), from x. Return the state at each of `times`."""

    def derivative(t: float, y: Array) -> Array:
        return drift(model, y.reshape(x.shape)).ravel()

    span, tiny = (0, times[-1]), 1e-14 * x.max()
    y = x.ravel()
    solved = solve_ivp(derivative, span, y, "LSODA", times, rtol=1e-10, atol=tiny)
    if not solved.success:
        raise RuntimeError(solved.message)
    return solved.y.T.reshape(len(times), *x.shape)


def spectral_radius(matrix: Array) -> float:
    """Return rho, the largest modulus of an eigenvalue, as in R0 = rho(K)."""
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def spectral_abscissa(matrix: Array) -> float:
    """Return s, the largest real part of an eigenvalue: the rate in (1.4)."""
    return float(np.linalg.eigvals(matrix).real.max())


def jacobian(beta: Array, S0: Array, m: Array) -> Array:
    """Return F = T - Sigma. A rare infection obeys v' = F v: equation (1.3)."""
    return np.diag(S0) @ beta - np.diag(m)


def r0(beta: Array, S0: Array, m: Array) -> float:
    """Return R0 = rho(K), with the T and Sigma of equation (1.3)."""
    T = np.diag(S0) @ beta  # new infections: T[k, j] = S0[k] * beta[k, j]
    Sigma = np.diag(m)  # transitions
    K = T @ np.linalg.inv(Sigma)  # the next-generation matrix
    return spectral_radius(K)


def resting_susceptibles(A: Array, dS: Array, Lambda: Array | float = 0) -> Array:
    """Return the S at which S' = 0 in equation (1.1). With Lambda = 0 it is S0."""
    return np.divide(A, np.add(dS, Lambda))


def endemic_equilibrium(beta: Array, b: Array, q: Array) -> Array:
    """Return I*, by iterating equation (1.5) from above; zeros if R0 <= 1.

    (b, q) is (A / m, dS) for SIR and (N, gamma) for SIS.
    For SEIR it is (kappa A / (ell m), dS).
    """
    if r0(beta, b, q) <= 1:
        return np.zeros(len(b))
    I = np.array(b)
    for _ in range(1_000_000):
        Lambda = beta @ I
        I, before = b * Lambda / (q + Lambda), I
        if np.all(before - I <= 1e-14 * I):
            return I
    raise RuntimeError("The iteration has not settled: R0 is too close to 1.")


def tree_weights(omega: Array) -> Array:
    """Return the cofactors of the Laplacian (1.6): c[k] weighs the trees from k."""
    L = np.diag(np.sum(omega, axis=1)) - omega
    c = np.zeros(len(L))
    for k in range(len(L)):
        others = np.arange(len(L)) != k
        c[k] = np.linalg.det(L[others][:, others])
    return c


# Thresholds with noise


def variance(g: Array) -> Array:
    """Return g_k^2 of equation (9.2): the sum of squares over the motions."""
    return np.asarray(np.sum(np.atleast_2d(g) ** 2.0, axis=0))


def r0_stochastic(beta: Array, S0: Array, m: Array, g: Array) -> float:
    """Return R0^S: R0 with g^2 / 2 added to each exit rate, as in the Q of (6.5)."""
    return r0(beta, S0, m + variance(g) / 2)


def r0_seir(
    beta: Array, S0: Array, ell: Array, kappa: Array, m: Array, sigma: float = 0
) -> float:
    """Return the SEIR model's R0^S, equation (8.6). With sigma = 0 it is R0."""
    reach_I = kappa / np.add(ell, sigma**2 / 2)  # the share of E that gets to I
    return r0(beta, S0 * reach_I, np.add(m, sigma**2 / 2))


def extinction_number(beta: Array, N: Array, gamma: Array, g: Array) -> float:
    """Return the SIS model's R tilde, equations (5.3) and (5.4), if all g_k > 0."""
    g_star_squared = 1 / np.sum(1 / variance(g))
    return float(r0(beta, N, gamma) - g_star_squared / (2 * np.max(gamma)))


def q_matrix(F: Array, g: Array) -> Array:
    """Return Q = F - diag(g^2) / 2: equation (6.5)."""
    return F - np.diag(variance(g)) / 2


def q_abscissa(F: Array, g: Array) -> float:
    """Return s(Q), which has the sign of R0^S - 1.

    It is lambda if all groups feel the same noise, by equation (6.5); so for one
    group too, as in equation (4.9). Otherwise it is a lower bound.
    """
    return spectral_abscissa(q_matrix(F, g))


def lyapunov_simulated(
    F: Array, g: Array, t_end: float, h: float, paths: int, seed: int
) -> Array:
    """Estimate lambda from each path: the growth rate of log |v|, as in (9.18)."""
    g, random = np.atleast_2d(g), np.random.default_rng(seed)
    half_step = expm(q_matrix(F, g) * h / 2).T
    v = np.full((paths, len(F)), 1 / len(F))  # each path's row adds up to 1
    growth, steps = np.zeros(paths), round(t_end / h)
    for _ in range(steps):
        kick = random.normal(0, np.sqrt(h), (paths, len(g))) @ g  # g dB
        growth -= np.sum(v * kick, axis=1)  # has mean zero, and removes most scatter
        v = (v @ half_step * np.exp(kick)) @ half_step
        growth += np.log(v.sum(axis=1))
        v /= v.sum(axis=1, keepdims=True)
    return growth / (steps * h)


def bessel_ratio(p: float, omega: float) -> float:
    """Return K_{p-1}(omega) / K_p(omega): the mean of exp(-y) under the density (9.6).

    Each Bessel function overflows when the two noises nearly agree. So we sum the
    density itself, on a grid round its mode, relative to its value there.
    """
    mode = np.arcsinh(p / omega)
    a, b = omega * np.exp(mode) / 2, omega * np.exp(-mode) / 2  # a - b = p
    width = min(1, (a + b) ** -0.5)
    u = width * np.linspace(-200, 200, 1601)  # y - mode
    density = np.exp(-a * (np.expm1(u) - u) - b * (np.expm1(-u) + u))
    return float(np.average(np.exp(-mode - u), weights=density))


def lyapunov_two_groups(F: Array, g: Array) -> float:
    """Return lambda for two groups, exactly: equation (9.5)."""
    g = np.atleast_2d(g)
    Q = q_matrix(F, g)
    c = np.sum((g[:, 0] - g[:, 1]) ** 2.0)  # the variance of the noises' difference
    chi = np.sqrt(Q[0, 1] * Q[1, 0])
    if c == 0 or chi == 0:  # equal noise, or one group does not infect the other
        return spectral_abscissa(Q)
    p, omega = 2 * (Q[0, 0] - Q[1, 1]) / c, 4 * chi / c
    return float(Q[0, 0] + chi * bessel_ratio(p, omega))


def lyapunov_seir(model: Model, t_end: float, h: float, paths: int, seed: int) -> Array:
    """Estimate the SEIR model's lambda once from each path: equation (8.7).

    Without disease S obeys equation (8.3), and keeps fluctuating. Each step moves S,
    and lets the infection grow for a time h at that S.
    """
    n, random = len(model.beta), np.random.default_rng(seed)
    dS, sigma = -np.diag(model.M)[:n], -model.proportional[0, 0, 0]
    S0 = resting_susceptibles(model.A[0], dS)
    half_step = expm(model.M[n:, n:] * h / 2).T  # progression and exits of (E, I)
    S, v = np.tile(S0, (paths, 1)), np.full((paths, 2 * n), 1 / (2 * n))
    growth, steps = np.zeros(paths), round(t_end / h)
    for _ in range(steps):
        dB = random.normal(0, np.sqrt(h), (paths, 1))
        S = S0 + (S - S0) * np.exp(-dS * h / 2)
        S = S * np.exp(-sigma * dB - sigma**2 * h / 2)
        S = S0 + (S - S0) * np.exp(-dS * h / 2)
        v = v @ half_step
        v[:, :n] += h * S * (v[:, n:] @ model.beta.T)  # new infections
        v = v @ half_step
        growth += np.log(v.sum(axis=1))
        v /= v.sum(axis=1, keepdims=True)
    return np.asarray(growth / (steps * h) - sigma**2 / 2)


def critical_noise(
    F: Array, g: Array, growth: Callable[[Array, Array], float]
) -> float:
    """Return a factor x at which growth(F, x g) = 0.

    With `q_abscissa` that is where R0^S = 1. With `lyapunov_two_groups` it is where
    lambda, equation (9.5), is zero.
    """

    def rate(x: float) -> float:
        return growth(F, np.multiply(x, g))

    if rate(0) <= 0:
        return 0.0  # the disease dies out without noise
    high = np.sqrt(rate(0) / variance(g).max())  # a noise of about the right size
    for _ in range(12):
        if rate(high) < 0:
            return float(brentq(rate, 0, high, xtol=1e-14 * high))
        high *= 2
    raise RuntimeError(f"Growth is still positive at {high / 2:.3g} times this noise.")


# Simulation. dB holds an increment of each Brownian motion, over the time h.


def euler_step(model: Model, x: Array, h: float, dB: Array) -> Array:
    """Take a step of the Euler-Maruyama scheme, equation (3.2)."""
    return x + drift(model, x) * h + np.tensordot(dB, noise(model, x), 1)


def milstein_step(model: Model, x: Array, h: float, dB: Array) -> Array:
    """Take a step of Milstein's scheme (3.3), if each entry of x feels one motion."""
    after = euler_step(model, x, h, dB)
    for i, u in enumerate(noise(model, x)):
        # (u . grad) u. The noise is quadratic in x, so a central difference is exact.
        nudge = u * np.sqrt(h)
        difference = noise(model, x + nudge)[i] - noise(model, x - nudge)[i]
        along_itself = difference / (2 * np.sqrt(h))
        after += along_itself / 2 * (dB[i] ** 2 - h)
    return after


def linear_step(model: Model, x: Array, h: float) -> Array:
    """Solve x' = Mx + A over the time h, exactly: the linear part of (3.5)."""
    size = x.size
    block = np.block([[model.M, np.eye(size)], [np.zeros((size, 2 * size))]])
    # The top half of this exponential holds exp(Mh) and its integral, side by side.
    after = expm(block * h)[:size] @ np.append(x, model.A)
    return np.asarray(after.reshape(x.shape))


def contact_step(model: Model, x: Array, h: float) -> Array:
    """Infect for the time h, at the midpoint's force: the contact part of (3.5)."""

    def infect(y: Array) -> Array:
        odds = y + y**2 / 2  # exp(y) - 1, to second order
        after = x.astype(float)
        after[0] = x[0] / (1 + odds)
        after[1] = x[1] + after[0] * odds
        return after

    midpoint = infect(model.beta @ x[model.infectious] * h / 2)
    return infect(model.beta @ midpoint[model.infectious] * h)


def transmission_noise_step(
    S: Array, I: Array, sigma: Array, h: float, dB: float
) -> Array:
    """Return S and I after a Heun step of equation (3.4), for z = log(I / S)."""
    N = S + I
    g = sigma * N
    with np.errstate(divide="ignore"):
        z = np.log(I / S)  # minus infinity, in a group without infection
    trial = z + g**2 / 2 * np.tanh(z / 2) * h + g * dB
    delta = g**2 / 4 * (np.tanh(trial / 2) - np.tanh(z / 2)) * h
    odds = np.exp(trial) * (1 + delta + delta**2 / 2)
    return np.array([N / (1 + odds), N / (1 + odds) * odds])


def noise_step(model: Model, x: Array, h: float, dB: Array, reverse: bool) -> Array:
    """Apply each motion in turn, or in reverse order: the noise part of (3.5)."""
    motions = list(range(len(dB)))
    if reverse:
        motions.reverse()
    for i in motions:
        size = model.proportional[i]
        x = x * np.exp(size * dB[i] - size**2 * h / 2)  # a geometric Brownian motion
        if model.sigma[i].any():
            x[:2] = transmission_noise_step(x[0], x[1], model.sigma[i], h, dB[i])
    return x


def positive_step(
    model: Model, x: Array, h: float, dB: Array, reverse: bool = False
) -> Array:
    """Take a step of the positive scheme, the splitting (3.5)."""
    x = linear_step(model, x, h / 2)
    x = contact_step(model, x, h / 2)
    x = noise_step(model, x, h, dB, reverse)
    x = contact_step(model, x, h / 2)
    return linear_step(model, x, h / 2)


def simulate(model: Model, x: Array, h: float, increments: Array, scheme: str) -> Array:
    """Return a path from x: a step of (3.2), (3.3) or (3.5) for each increment."""
    path = [x]
    for count, dB in enumerate(increments):
        if scheme == "positive":
            x = positive_step(model, x, h, dB, reverse=count % 2 == 1)
        else:
            step = {"euler": euler_step, "milstein": milstein_step}[scheme]
            x = step(model, x, h, dB)
        path.append(x)
    return np.array(path)
