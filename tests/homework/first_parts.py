"""A second solution of each problem's part (a), from its printed values, without epilib.

Each gets the answer to (b) as `x`, and asserts that the variant shows its lesson: what the key
says of part (c) must be true of these values.
"""

import numpy as np
from numpy import diag, exp, eye, log, sqrt
from scipy import linalg, special, stats
from solutions import divisor, jacobian, least, ode, root, s, sis_coefficients, switching_chain


def r0(S, beta, exits):
    return divisor(diag(S) @ beta, diag(exits))


def above_one(R0):
    """Without this the disease dies out anyway, and the noise decides nothing."""
    assert R0 > 1.01
    return R0


def reproduction_number(x, A, dS, m, beta):
    K = diag(A / dS) @ beta @ diag(1 / m)
    assert K.min() > 0
    assert x > 1.02 * K.diagonal().max()
    return K[0, 1]


def early_share(x, N, gamma, beta):
    assert beta.min() > 0
    return s(jacobian(N, beta, gamma))


def tree_weights(x, omega):
    return np.linalg.det((diag(omega.sum(axis=1)) - omega)[:2, :2])


def median_outbreak(x, N, beta, gamma, sigma, I0, t):
    assert x < N - N / above_one(beta * N / gamma)
    return log(x / I0) / t


def generator_at_a_state(x, N, beta, gamma, sigma, I):
    assert x < beta * N + gamma + (sigma * N) ** 2 / 2
    return sis_coefficients(N, beta, gamma, sigma)[1](I) ** 2


def commonest_size(x, A, dS, sigma):
    assert x < 0.95 * A / dS
    return 2 * A / sigma**2 / x - 1  # the mode of an inverse gamma law is scale / (shape + 1)


def euler_goes_negative(x, sigma, S0, h, i):
    return stats.norm.isf(1 - (1 - x) ** (1 / i))


def milstein_step(x, N, beta, gamma, sigma, I, h, DeltaB):
    b, u = sis_coefficients(N, beta, gamma, sigma)
    return 2 * (x - b(I) * h - u(I) * DeltaB) / (DeltaB**2 - h)


def cheapest_step(x, p, h0, Delta, varepsilon):
    bias = root(lambda bias: bias - bias / 2**p - Delta, 0, 10)
    assert bias > varepsilon
    return bias


def average_recovered(x, beta, mu, gamma, sigmaS, sigmaI, sigmaR):
    assert 0 < x < 0.98 * gamma / (mu + gamma) * (1 - (mu + gamma) / beta)
    return x * beta * (mu + gamma) / gamma


def mean_square_bound(x, beta, mu, gamma, sigmaS, sigmaI, sigmaR):
    assert x > 1
    return 2 * (2 * mu - sigmaS**2) / x


def thousandfold_fall(x, beta, mu, gamma, sigmaS, sigmaI, sigmaR):
    above_one(beta / (mu + gamma))
    return -log(1000) / x


def extinction_number(x, N, gamma, beta, sigma):
    assert x < 1
    return above_one(r0(N, beta, gamma))


def room_for_the_ellipse(x, N, gamma, beta):
    return above_one(r0(N, beta, gamma))


def time_above_half(x, N, beta, gamma, sigma):
    assert 0.04 < x < 0.96
    return beta * N - gamma - (sigma * N) ** 2 / 2


def stochastic_number(x, A, dS, m, beta, **noise):
    return above_one(r0(A / dS, beta, m))


guaranteed_decay = number_with_three_noises = exponent_with_equal_noise = stochastic_number


def noise_for_the_first_group(x, A, dS, m, beta, sigma2):
    above_one(r0(A / dS, beta, m))
    limit = s(jacobian(A / dS, beta, m + [1e7, (sigma2 * A[1] / dS[1]) ** 2 / 2]))
    assert limit < 0
    return limit


def delay_after_a_trough(delay, **values):
    return log(values["x"]) / delay


def number_with_latency(x, A, beta, dS, dE, dI, kappa, gamma, sigma):
    return above_one(A / dS / time_in_a_boom(x, A, beta, dS, dE, dI, kappa, gamma, sigma))


def time_in_a_boom(x, A, beta, dS, dE, dI, kappa, gamma, sigma):
    return root(lambda S: s([[-dE - kappa, beta * S], [kappa, -dI - gamma]]), 0, 1e5)


def slow_susceptibles(x, A, beta, dS, kappa, m, sigma):
    assert x < s([[-m, beta * A / dS], [kappa, -m]])
    return 1 + 2 * A / sigma**2 / (A / dS)  # the mean is scale / (shape - 1)


def exponent_with_shared_noise(x, A, dS, m, beta, sigma):
    g = sigma * A / dS
    above_one(r0(A / dS, beta, m))
    assert x > s(jacobian(A / dS, beta, m + g**2 / 2))
    return [1, -1] @ np.outer(g, g) @ [1, -1]


def mean_ratio(x, N, gamma, beta, sigma):
    g = sigma * N
    values, vectors = np.linalg.eig(jacobian(N, beta, gamma + g**2 / 2))
    assert x > np.divide(*vectors[:, values.argmax()])
    return g @ g


def limit_of_strong_noise(x, N, gamma, beta, u):
    above_one(r0(N, beta, gamma))
    alone = r0(N * (1 - u), beta, gamma)
    assert (alone > 1) == (x > 0)
    return alone


def stratonovich_towns(x, N, gamma, beta, sigma):
    assert x > s(jacobian(N, beta, gamma))
    return sum((sigma * N) ** 2)


def effective_noise(x, beta, sigma, tauc):
    assert x < 0.98
    return root(lambda ell: beta**2 * (exp(ell) - 1) - sigma**2 / 2 / tauc, 0, 9)


def time_to_the_last_case(x, N, beta, gamma):
    return above_one(beta * N / gamma)


def calibrate_a_survey(x, N, C, gamma, R0):
    totals = diag(N) @ C
    assert 100 * gamma * R0 / (totals.sum() / N.sum()) > x
    assert abs(totals[1, 0] / totals[0, 1] - 1) > 0.05
    return totals[1, 0] / totals[0, 1]


def attack_rate_of_adults(x, N, C, q, gamma):
    R0 = above_one(r0(N, q * C / N, [gamma, gamma]))
    children = (-log(1 - x) * gamma / q - C[1, 1] * x) / C[1, 0]
    assert x < min(children, root(lambda z: 1 - exp(-R0 * z) - z, 0.01, 1))
    return R0


def closing_the_school(x, N, C, R0, theta):
    assert np.isclose(N[0] * C[0, 1], N[1] * C[1, 0])
    assert (1 - theta) * R0 < x < R0
    return s(C)


def relapse(x, N, b, gamma, omega, mu):
    again = 1 - b / (gamma + mu) / x
    assert (b / (gamma + mu) + again > 1) == (x > 1)
    return again


def two_places(x, A, beta, gamma, mu, M):
    total = A.sum() / mu
    return root(lambda S: A[0] - (mu + M[1, 0]) * S + M[0, 1] * (total - S), 0, total)


def saturation_in_the_susceptibles(x, N, beta, alpha, gamma, sigma):
    return above_one(beta / (1 / N + alpha) / gamma)


def after_the_lockdown(x, N, I0, b, gamma, c, t1, L):
    level = gamma * N / b
    unchecked = root(lambda S: S - level * log(S / (N - I0)) - N, 1, level)
    assert unchecked < x < level < N - I0
    return level


def seasons_and_latency(x, b, varepsilon, L, kappa, gamma):
    steady = max(np.roots([1, kappa + gamma, kappa * (gamma - b)]))
    assert varepsilon < 1
    assert x < steady
    return steady


def slow_switching(x, gamma, beta0, beta1):
    assert x < s((beta0 + beta1) / 2) - gamma
    return r0([1, 1], beta0, [gamma, gamma])


def likelihood_with_a_gap(x, N, beta, gamma, I0, t, y):
    above_one(beta * N / gamma)
    return ode(lambda _, I: beta * I * (N - I) - gamma * I, [I0], 0, 2)[0]


def comparing_filters(x, ell1, ell2):
    return special.softmax(ell1).max()


def from_profile_to_exponent(x, b, gamma, hatsigma, s):
    above_one(b / gamma)
    return sqrt(2 * (b - gamma - x))


def ten_times_the_town(x, b0, b1, gamma, q0, q1, L):
    shares = linalg.null_space([[-q0, q1], [q0, -q1]])[:, 0]
    exponent = np.average([b0 - gamma, b1 - gamma], weights=shares)
    assert b0 - gamma < 0 < exponent
    return exponent


def even_odds_of_a_trough(noise, F, g, v0, x):
    assert max(g, noise) ** 2 / 2 < F
    # The martingale v^-p, for the p > 0 at which the generator of v^-p vanishes.
    p = 2 * least(lambda p: -p * F + p * (p + 1) * g**2 / 2, 0, 10)
    return 100 * (x / v0) ** p


def established_in_a_village(x, N, b0, b1, gamma, q):
    M, cases = switching_chain(N, b0, b1, gamma, q)
    survivors = np.linalg.matrix_power(eye(len(M)) + M / abs(M).max() / 2, 2**14)[-1]
    return np.average(cases, weights=survivors)
