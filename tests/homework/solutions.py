"""A second solution of each problem, from its printed values, without epilib.

Where the problem uses a formula, this uses a quadrature, a search or the definition. Each also
asserts the hypotheses that its problem states, and that it is clear of its threshold.
"""

import numpy as np
from numpy import diag, exp, eye, log, sqrt
from scipy import integrate, linalg, optimize, special, stats


def s(matrix):
    return np.linalg.eigvals(matrix).real.max()


def number(value):
    assert abs(value - 1) > 0.049
    return value


def rate(value):
    assert abs(value) > 0.099
    return value


def root(f, low, high):
    return optimize.brentq(f, low, high, xtol=1e-13)


def least(f, low, high):
    return optimize.minimize_scalar(f, bounds=(low, high), options={"xatol": 1e-10}).x


def ode(f, start, t0, t1):
    return integrate.solve_ivp(f, (t0, t1), start, "DOP853", rtol=1e-9, atol=1e-12).y[:, -1]


def jacobian(S, beta, exits):
    return diag(S) @ beta - diag(exits * np.ones(len(S)))


def divisor(T, Sigma):
    """The number by which new infections must be divided to stop growth."""
    return root(lambda R: s(T / R - Sigma), 0.01, 100)


def two_groups(Q, gap):
    """The mean of v1/v2 and lambda, by quadrature of the stationary density of log(v1/v2)."""
    z = np.linspace(-12, 12, 4001)
    potential = 2 * ((Q[0, 0] - Q[1, 1]) * z - Q[0, 1] * exp(-z) - Q[1, 0] * exp(z)) / gap
    density = special.softmax(potential)
    return density @ exp(z), Q[0, 0] + Q[0, 1] * density @ exp(-z)


def sis_coefficients(N, beta, gamma, sigma):
    return lambda I: beta * I * (N - I) - gamma * I, lambda I: sigma * I * (N - I)


def reproduction_number(A, dS, m, beta):
    return number(divisor(diag(A / dS) @ beta, diag(m)))


def early_share(N, gamma, beta):
    F = jacobian(N, beta, gamma)
    v = linalg.expm(200 * (F - rate(s(F)) * eye(2))) @ [1, 1]
    return v[0] / v.sum()


def tree_weights(omega):
    c = linalg.null_space(omega.T - diag(omega.sum(axis=1)))[:, 0]
    return c[0] / c[2]


def median_outbreak(N, beta, gamma, sigma, I0, t):
    g = sigma * N
    return stats.lognorm.median(g * sqrt(t), scale=I0 * exp(rate(beta * N - gamma - g**2 / 2) * t))


def generator_at_a_state(N, beta, gamma, sigma, I):
    b, u = sis_coefficients(N, beta, gamma, sigma)
    assert 0 < I < N
    return b(I) * (1 / (N - I) - 1 / I) + u(I) ** 2 / 2 * (I**-2 + (N - I) ** -2)


def commonest_size(A, dS, sigma):
    def minus_log_density(x):
        potential = integrate.quad(lambda y: 2 * (A - dS * y) / (sigma * y) ** 2, A / dS, x)[0]
        return 2 * log(sigma * x) - potential

    return least(minus_log_density, A / dS / 10, A / dS)


def euler_goes_negative(sigma, S0, h, i):
    return stats.binom.sf(0, i, stats.norm.cdf(0, loc=1, scale=sigma * S0 * sqrt(h)))


def milstein_step(N, beta, gamma, sigma, I, h, DeltaB):
    b, u = sis_coefficients(N, beta, gamma, sigma)
    slope = (u(I + 1) - u(I - 1)) / 2  # exact for a quadratic
    return b(I) * h + u(I) * DeltaB + u(I) * slope * (DeltaB**2 - h) / 2


def cheapest_step(p, h0, Delta, varepsilon):
    C = Delta / (h0**p - (h0 / 2) ** p)
    longest = (varepsilon / C) ** (1 / p)
    best = longest * least(lambda x: -x * (varepsilon**2 - (C * (x * longest) ** p) ** 2), 0, 1)
    assert best < h0
    return 1 / best


def average_recovered(beta, mu, gamma, sigmaS, sigmaI, sigmaR):
    assert rate(beta - mu - gamma - sigmaI**2 / 2) > 0
    balances = [[beta, 0, 0], [1, 1, 1], [0, gamma, -mu]]  # of log I, of the total, and of R
    return np.linalg.solve(balances, [mu + gamma + sigmaI**2 / 2, 1, 0])[2]


def mean_square_bound(beta, mu, gamma, sigmaS, sigmaI, sigmaR):
    c_r = (4 * mu**2 - (2 * mu + gamma) * sigmaR**2) / (2 * gamma)
    c = min(mu - 2 * sigmaS**2, 2 * mu + gamma - sigmaI**2, c_r)
    assert c > 0
    assert number(beta / (mu + gamma)) < 1
    assert max(sigmaS, sigmaI, sigmaR) ** 2 < 2 * mu
    return 2 * sigmaS**2 / c / stats.invgamma.var(1 + 2 * mu / sigmaS**2, scale=2 * mu / sigmaS**2)


def thousandfold_fall(beta, mu, gamma, sigmaS, sigmaI, sigmaR):
    assert number(beta / (mu + gamma)) > 1
    return root(lambda t: exp(rate(beta - mu - gamma - sigmaI**2 / 2) * t) - 1e-3, 0, 100)


def extinction_number(N, gamma, beta, sigma):
    assert all(sigma**2 <= beta.diagonal() / N)
    g = sigma * N

    def penalty(share):
        return (share * g[0]) ** 2 + ((1 - share) * g[1]) ** 2

    R0 = divisor(diag(N) @ beta, diag(gamma))
    return number(R0 - penalty(least(penalty, 0, 1)) / (2 * max(gamma)))


def room_for_the_ellipse(N, gamma, beta):
    assert number(divisor(diag(N) @ beta, diag(gamma))) > 1
    I = optimize.fsolve(lambda I: (N - I) * (beta @ I) / I - gamma, 0.9 * N, xtol=1e-11)
    c = np.array([beta[1, 0] * (N - I)[1] * I[0], beta[0, 1] * (N - I)[0] * I[1]])
    walls = np.minimum(I, N - I)
    return root(lambda g: max(sqrt(g**2 * (c @ I) / 2 / (c * beta.diagonal())) - walls), 0, 10)


def time_above_half(N, beta, gamma, sigma):
    g = sigma * N
    assert rate(beta * N - gamma - g**2 / 2) > 0
    z = np.linspace(-200, 6, 20601)  # the log-odds, whose noise is additive
    drift = beta * N - gamma * (1 + exp(z)) + g**2 / 2 * np.tanh(z / 2)
    density = special.softmax(integrate.cumulative_simpson(2 * drift / g**2, dx=0.01, initial=0))
    return integrate.simpson(density[20000:]) / integrate.simpson(density)


def stochastic_number(A, dS, m, beta, sigma):
    return number_with_three_noises(A, dS, m, beta, sigma, 0, 0)


def guaranteed_decay(A, dS, m, beta, sigma):
    g = min(sigma * A / dS)
    assert all(m >= dS)
    assert all(g**2 <= beta.diagonal() * A / dS)
    bound = rate(s(jacobian(A / dS, beta, m + g**2 / 2)))
    assert bound < 0
    return bound


def noise_for_the_first_group(A, dS, m, beta, sigma2):
    g2 = sigma2 * A[1] / dS[1]
    return root(lambda g: s(jacobian(A / dS, beta, m + np.array([g, g2]) ** 2 / 2)), 0, 20)


def number_with_three_noises(A, dS, m, beta, sigma, sigmaI, sigmaR):
    return reproduction_number(A, dS, m + (sigma * A / dS) ** 2 / 2 + sigmaI**2 / 2, beta)


def exponent_with_equal_noise(A, dS, m, beta, g, sigmaI, sigmaR):
    return rate(s(jacobian(A / dS, beta, m + g**2 / 2 + sigmaI**2 / 2)))


def delay_after_a_trough(exponent, before, after, x):
    without = exponent + before**2 / 2
    assert rate(without - after**2 / 2) > 0
    return log(x) / (without - after**2 / 2)


def number_with_latency(A, beta, dS, dE, dI, kappa, gamma, sigma):
    Sigma = np.array([[dE + kappa, 0], [-kappa, dI + gamma]]) + eye(2) * sigma**2 / 2
    return number(divisor(np.array([[0, beta * A / dS], [0, 0]]), Sigma))


def time_in_a_boom(A, beta, dS, dE, dI, kappa, gamma, sigma):
    level = root(lambda S: s([[-dE - kappa, beta * S], [kappa, -dI - gamma]]), 0, 1e5)
    number(A / dS / level)
    return stats.invgamma.sf(level, 1 + 2 * dS / sigma**2, scale=2 * A / sigma**2)


def slow_susceptibles(A, beta, dS, kappa, m, sigma):
    assert kappa < m
    S = A / dS * exp(np.linspace(-5, 20, 251))
    weights = S * stats.invgamma.pdf(S, 1 + 2 * dS / sigma**2, scale=2 * A / sigma**2)
    rates = np.linalg.eigvals([[[-m, beta * x], [kappa, -m]] for x in S]).real.max(axis=1)
    return rate(np.average(rates, weights=weights))


def exponent_with_shared_noise(A, dS, m, beta, sigma):
    g = sigma * A / dS
    return rate(two_groups(jacobian(A / dS, beta, m + g**2 / 2), (g[0] - g[1]) ** 2)[1])


def mean_ratio(N, gamma, beta, sigma):
    g = sigma * N
    return two_groups(jacobian(N, beta, gamma + g**2 / 2), g @ g)[0]


def limit_of_strong_noise(N, gamma, beta, u):
    return rate(s(jacobian(N, beta, gamma + 1e7 * u)))


def stratonovich_towns(N, gamma, beta, sigma):
    return rate(two_groups(jacobian(N, beta, gamma), sum((sigma * N) ** 2))[1])


def effective_noise(beta, sigma, tauc):
    ell = root(lambda x: stats.lognorm.var(sqrt(x), scale=beta * exp(-x / 2)) - sigma**2 / 2 / tauc,
               0.1, 8)  # fmt: skip
    covariance = integrate.quad(lambda t: np.expm1(ell * exp(-t / tauc)), 0, 40 * tauc)[0]
    return 2 * beta**2 * covariance / sigma**2


def time_to_the_last_case(N, beta, gamma):
    number(beta * N / gamma)
    I = np.arange(1, N + 1)
    up, down = beta * I * (N - I), gamma * I
    generator = diag(up[:-1], 1) + diag(down[1:], -1) - diag(up + down)
    return np.linalg.solve(generator, -np.ones(len(I)))[0]


def calibrate_a_survey(N, C, gamma, R0):
    totals = diag(N) @ C
    fair = diag(1 / N) @ (totals + totals.T) / 2
    return 100 * root(lambda q: divisor(diag(N) @ (q * fair / N), gamma * eye(2)) - R0, 0.01, 0.5)


def attack_rate_of_adults(N, C, q, gamma):
    assert np.allclose(diag(N) @ C, (diag(N) @ C).T)
    assert number(q * s(C) / gamma) > 1
    z = np.ones(2)
    for _ in range(300):
        z = 1 - exp(-q * C @ z / gamma)
    return z[1]


def closing_the_school(N, C, R0, theta):
    closed = C - diag([theta * C[0, 0], 0])
    return number(divisor(diag(N) @ (R0 / s(C) * closed / N), eye(2)))


def relapse(N, b, gamma, omega, mu):
    return number(divisor(diag([b, 0]), np.array([[gamma + mu, -omega], [-gamma, omega + mu]])))


def two_places(A, beta, gamma, mu, M):
    moves = np.array([[-M[1, 0], M[0, 1]], [M[1, 0], -M[0, 1]]])
    S = np.linalg.solve(mu * eye(2) - moves, A)
    return number(divisor(diag(beta * S), (gamma + mu) * eye(2) - moves))


def saturation_in_the_susceptibles(N, beta, alpha, gamma, sigma):
    contact = N / (1 + alpha * N)
    return rate(beta * contact - gamma - (sigma * contact) ** 2 / 2)


def after_the_lockdown(N, I0, b, gamma, c, t1, L):
    y = [N - I0, log(I0)]
    for contact, days in ((b, t1), ((1 - c) * b, L), (b, 5000)):
        y = ode(
            lambda t, y, b=contact: [-b * y[0] * exp(y[1]) / N, b * y[0] / N - gamma], y, 0, days
        )
    return y[0]


def seasons_and_latency(b, varepsilon, L, kappa, gamma):
    t = (np.arange(1024) + 0.5) / 1024
    F = np.array(
        [[[-kappa, x], [kappa, -gamma]] for x in b + b * varepsilon * np.cos(2 * np.pi * t)]
    )
    steps = sum(np.linalg.matrix_power(F * L / 1024, i) / special.factorial(i) for i in range(6))
    while len(steps) > 1:
        steps = steps[1::2] @ steps[::2]
    return rate(log(s(steps[0])) / L)


def slow_switching(gamma, beta0, beta1):
    spell = 1e7  # its factor is found from the eigenvectors, since it would overflow
    logs, v = 0, np.ones(2)
    for beta in (beta0, beta1):
        values, vectors = np.linalg.eig(beta - gamma * eye(2))
        v = vectors @ (exp(spell * (values - values.max())) * np.linalg.solve(vectors, v))
        logs += spell * values.max()
    return rate((logs + log(v.sum())) / (2 * spell))


def likelihood_with_a_gap(N, beta, gamma, I0, t, y):
    assert list(t) == [1, 3, 4]
    means = [ode(lambda _, I: beta * I * (N - I) - gamma * I, [I0], 0, end)[0] for end in t]
    return stats.poisson.logpmf(y, means).sum()


def comparing_filters(ell1, ell2):
    assert len(ell1) == len(ell2) == 4
    return exp(special.logsumexp(ell1) - special.logsumexp(ell2))


def from_profile_to_exponent(b, gamma, hatsigma, s):
    upper = root(lambda x: log(x / hatsigma) ** 2 / (2 * s**2) - 1.92, hatsigma, 10)
    return rate(b - gamma - upper**2 / 2)


def ten_times_the_town(b0, b1, gamma, q0, q1, L):
    G = np.array([[-2 * q0, 2 * q0, 0], [0, -2 * q0, 2 * q0], [q1, 0, -q1]])
    F = diag([b0 - gamma, b0 - gamma, b1 - gamma])
    return L * 10 ** root(lambda p: s(G - p * F), 0.01, 20)


def even_odds_of_a_trough(F, g, v0, x):
    def chance(g):
        """That Brownian motion with a drift has fallen by the depth, by a very late time."""
        drift, depth, t = F - g**2 / 2, log(v0 / x), 1e7
        direct, mirrored = stats.norm.cdf([-depth - drift * t, drift * t - depth], 0, g * sqrt(t))
        return direct + exp(-2 * drift * depth / g**2) * mirrored

    return root(lambda g: chance(g) - 0.5, g / 2, sqrt(2 * F))


def switching_chain(N, b0, b1, gamma, q):
    """The rates between the states with infection, and the number of cases in each state."""
    cases, contact = np.repeat(np.arange(1, N + 1), 2), np.tile([b0, b1], int(N))
    up, down = contact * cases * (N - cases) / N, gamma * cases
    switches = np.kron(eye(int(N)), [[0, q], [q, 0]])
    return diag(up[:-2], 2) + diag(down[2:], -2) + switches - diag(up + down + q), cases


def established_in_a_village(N, b0, b1, gamma, q):
    assert b0 < gamma < (b0 + b1) / 2
    return -1 / s(switching_chain(N, b0, b1, gamma, q)[0])
