"""Groups and R₀."""

from typing import Any

import numpy as np

import epilib as ep

from ..problem import Draw, Variant, clear_number, clear_rate
from . import models


def reproduction_number(draw: Draw) -> Variant:
    r"""Two groups, one number.

    A two-group SIR model has the influx $A$, the death rates $d^S$ of the susceptible, and the
    total rates $m$ of leaving $I$. The entry $\beta_{kj}$ is the transmission to group $k$ from
    group $j$.

    (a) Write down the next-generation matrix $K$, and check that it is irreducible. Give $K_{12}$.
    Key: $S^0_k = A_k/d^S_k$ and $K_{kj} = \beta_{kj} S^0_k/m_j$. Both $K_{12}$ and $K_{21}$ are
    positive.

    (b) Find $R_0$.
    Key: Take the larger eigenvalue of $K$.

    (c) Compare $R_0$ with the diagonal of $K$. Can a disease persist that neither group keeps
    alone?
    Key: $R_0$ exceeds both $K_{kk}$, since infection also returns through the other group. So yes:
    $R_0 > 1$ is possible with both below 1.
    """
    model, given = models.sir(draw, within=(0.3, 1.6))
    K = ep.next_generation_matrix(model)
    slips = {
        "Ignores transmission between the groups": K.diagonal().max(),
        "Takes the largest column sum of $K$": K.sum(axis=0).max(),
    }
    steps = {"$S^0$": model.influx / model.death_s, "$K$": K}
    return Variant(given, K[0, 1], clear_number(ep.r0(model)), steps, slips)


def _first_share(matrix: Any) -> float:
    values, vectors = np.linalg.eig(matrix)
    perron = vectors[:, values.argmax()]
    return float(perron[0] / perron.sum())


def early_share(draw: Draw) -> Variant:
    r"""Where the cases are.

    In a two-group SIS model, $\beta_{kj}$ is the transmission to group $k$ from group $j$. While
    the infection is rare it obeys $v' = Fv$.

    (a) Check that $F$ is an irreducible Metzler matrix, and find $s(F)$, with its sign.
    Key: $F_{kj} = \beta_{kj} N_k$, less $\gamma_k$ on the diagonal. Both entries off the diagonal
    are positive.

    (b) Find the limit of $v_1/(v_1 + v_2)$, the share of the infectious who are in group 1.
    Key: The shares tend to those of the right Perron vector $r$ of $F$.

    (c) How does the group in which the first cases appear affect this limit, and the number of
    cases at a late time?
    Key: The limit is the same: by Perron–Frobenius every start with some cases tends to the
    direction of $r$. The start sets only the factor in front of $e^{s(F)t}$, through the left
    Perron vector.
    """
    model, given = models.sis(draw)
    F = ep.linearise(model).jacobian
    growth = clear_rate(ep.spectral_abscissa(F))
    transposed = model.size[:, None] * model.beta.T - np.diag(model.recovery)
    slips = {
        "Uses the left Perron vector": _first_share(F.T),
        r"Transposes $\beta$": _first_share(transposed),
    }
    steps = {"$F$": F}
    return Variant(given, growth, _first_share(F), steps, slips)


def tree_weights(draw: Draw) -> Variant:
    r"""Weights for a Lyapunov function.

    Three groups are joined by arrows, and $\omega_{kj}$ is the weight of the arrow to $k$ from $j$.

    (a) Check that $\omega$ is irreducible. Give the total weight of the spanning trees rooted at
    group 3.
    Key: Every arrow is there. The three trees weigh
    $\omega_{13}\omega_{23} + \omega_{13}\omega_{21} + \omega_{23}\omega_{12}$.

    (b) Find positive $c_k$ such that $\sum_{k,j} c_k \omega_{kj} (G_j - G_k) = 0$ for all numbers
    $G_1$, $G_2$ and $G_3$. Give $c_1/c_3$.
    Key: By the tree–cycle identity the $c_k$ are the Laplacian's cofactors, up to a common factor.
    So $c_1 = \omega_{21}\omega_{31} + \omega_{21}\omega_{32} + \omega_{31}\omega_{23}$, and
    likewise for $c_3$.

    (c) Each group has a function $V_k \ge 0$ with $V_k' \le \sum_j \omega_{kj} (G_j - G_k)$. What
    follows for $V = \sum_k c_k V_k$, and why must the $c_k$ be positive?
    Key: The terms $G_j - G_k$, which have no sign, cancel, so $V' \le 0$. Positive weights keep the
    direction of each inequality, and make a bound on $V$ a bound on every $V_k$.
    """
    weights = np.array([[draw.whole(1, 9) * (j != k) for j in range(3)] for k in range(3)])
    c, reverse = ep.laplacian_cofactors(weights), ep.laplacian_cofactors(weights.T)
    given = {r"\omega": weights}
    slips = {
        "Reverses the arrows": reverse[0] / reverse[2],
        "Balances groups 1 and 3 alone": weights[2, 0] / weights[0, 2],
    }
    steps = {"$c$": c}
    return Variant(given, c[2], c[0] / c[2], steps, slips)


PROBLEMS = (reproduction_number, early_share, tree_weights)
