"""Real populations."""

from typing import Any

import numpy as np

import epilib as ep

from ..problem import Draw, Variant, clear_number, tidy


def _town(draw: Draw) -> tuple[Any, Any]:
    """Return the numbers of children and adults, and a contact matrix that is just reciprocal."""
    children, ratio, across = 100 * draw.whole(10, 40), draw.whole(2, 4), draw(1, 2)
    contacts = [[draw(8, 14), round(ratio * across, 1)], [across, draw(3, 6)]]
    return np.array([children, ratio * children]), np.array(contacts)


def calibrate_a_survey(draw: Draw) -> Variant:
    r"""From a survey to a model.

    A survey reports that a person in group $k$ has $C_{kj}$ contacts a day with group $j$.

    (a) Check whether the survey is reciprocal: divide the total contacts between the groups as
    group 2 reports them by those that group 1 reports.
    Key: $N_2 C_{21}/(N_1 C_{12})$ would be 1 if it were.

    (b) Make the matrix reciprocal, by averaging the two reports of the total contacts between the
    groups. With $\beta_{kj} = q C_{kj}/N_j$ and the daily recovery rate $\gamma$, which $q$ gives
    the stated $R_0$? Give it as a percentage.
    Key: Replace $C_{kj}$ by $(N_k C_{kj} + N_j C_{jk})/(2N_k)$. Then $q = \gamma R_0/\rho(C)$.

    (c) If you took the mean number of contacts for $\rho(C)$, would $q$ be too high or too low?
    Why?
    Key: Too high. For a reciprocal matrix $\rho(C)$ is at least the mean, since those with more
    contacts are more often infected and also infect more.
    """
    N, R0, gamma = draw([1000, 5000], [2500, 9000]), draw(1.3, 3), draw(0.15, 0.4)
    survey = draw([[5, 2], [2.5, 3]], [[9, 4], [5, 6]])
    fair, scale = ep.reciprocal(survey, N), 100 * gamma * R0
    given = {"N": N, "C": survey, r"\gamma": gamma, "R_0": R0}
    slips = {
        "Uses the survey as it is": scale / ep.spectral_radius(survey),
        "Averages $C$ with its transpose": scale / ep.spectral_radius((survey + survey.T) / 2),
        r"Takes the mean number of contacts for $\rho(C)$": scale * N.sum() / (N @ fair).sum(),
    }
    steps = {"The reciprocal $C$": fair, r"$\rho(C)$": ep.spectral_radius(fair)}
    check = N[1] * survey[1, 0] / (N[0] * survey[0, 1])
    answer = scale / ep.spectral_radius(fair)
    return Variant(given, check, answer, steps, slips)


def attack_rate_of_adults(draw: Draw) -> Variant:
    r"""How many adults? Needs a computer.

    Children (group 1) and adults (group 2) follow the closed SIR model without noise, with
    $\beta_{kj} = q C_{kj}/N_j$. Everyone is susceptible, but for a vanishingly small seed.

    (a) Find $R_0$, and check that the equations of the final size have a positive solution.
    Key: $C$ is irreducible, and $R_0 = q\,\rho(C)/\gamma$ exceeds 1.

    (b) What fraction of the adults is ever infected?
    Key: Iterate $z_k = 1 - \exp(-\sum_j q C_{kj} z_j/\gamma)$ from $z = (1, 1)$, and give $z_2$.

    (c) Compare the adults with the children, and with one well-mixed group that has the same $R_0$.
    Key: The adults' attack rate is below both. $R_0$ is set mainly by the children, who have more
    contacts, so it does not fix the final size.
    """
    (N, C), gamma = _town(draw), draw(0.15, 0.4)
    q = tidy(draw(1.5, 3) * gamma / ep.spectral_radius(C))
    right, transposed, alike = (
        ep.final_size(beta=ep.beta_from_contacts(each, N, probability=q), size=N, recovery=gamma)
        for each in (C, C.T, ep.spectral_radius(C) * np.array([N, N]) / N.sum())
    )
    given = {"N": N, "C": C, "q": q, r"\gamma": gamma}
    slips = {
        r"Transposes $C$, or uses $K$ for $\hat K$": transposed[1],
        "Uses the one-group equation with the same $R_0$": alike[1],
    }
    steps = {r"$\hat K$": q * C / gamma, "$z$": right}
    check = q * ep.spectral_radius(C) / gamma
    return Variant(given, check, right[1], steps, slips)


def closing_the_school(draw: Draw) -> Variant:
    r"""Closing the school.

    Children (group 1) and adults (group 2) have the contact matrix $C$ and one recovery rate, and
    an infection has the stated $R_0$. Closing the school removes the share $\theta$ of the contacts
    between children, and changes nothing else.

    (a) Check that $C$ is reciprocal, and find $\rho(C)$.
    Key: $N_1 C_{12} = N_2 C_{21}$. Take the larger eigenvalue of $C$.

    (b) Find the new reproduction number.
    Key: Keep $q$, and multiply $C_{11}$ by $1 - \theta$ to get $C'$. The answer is
    $R_0\,\rho(C')/\rho(C)$.

    (c) Compare the share by which the number falls with $\theta$, and explain. Could a closure
    bring it as near to zero as we like?
    Key: It falls by less, since the other contacts are untouched. No: even with $\theta = 1$,
    $\rho(C')$ exceeds the adults' $C_{22}$.
    """
    (N, C), R0, share = _town(draw), draw(1.3, 3), draw(0.4, 0.8)
    closed = C * [[1 - share, 1], [1, 1]]
    after = clear_number(R0 * ep.spectral_radius(closed) / ep.spectral_radius(C))
    given = {"N": N, "C": C, "R_0": R0, r"\theta": share}
    slips = {
        "Scales $R_0$ by the mean number of contacts": R0 * (N @ closed).sum() / (N @ C).sum(),
        r"Scales $R_0$ by $1 - \theta$": R0 * (1 - share),
    }
    steps = {"$C'_{11}$": closed[0, 0], r"$\rho(C')$": ep.spectral_radius(closed)}
    return Variant(given, ep.spectral_radius(C), after, steps, slips)


PROBLEMS = (calibrate_a_survey, attack_rate_of_adults, closing_the_school)
