"""The response surface method: climb a noisy function by fitting quadratics to its values.

The function is estimated at the points of a *design*, which lie on an ellipsoid about the present
point. The matrix `shape` maps the unit sphere to that ellipsoid, and the slope, the curvature and
a move are all in the sphere's coordinates. The ellipsoid is kept just wide enough for the curvature
to stand out from the noise.
"""

from itertools import combinations

import numpy as np

from ..declaration.inputs import Array


def design(size: int) -> Array:
    """Return points on a sphere that fix a quadratic: on each axis, and between each two.

    `size` is the number of coordinates. Each row is a point, at the distance sqrt(size) from 0.
    """
    axes = np.eye(size)
    directions = list(axes)
    for one, other in combinations(axes, 2):
        directions += [(one + other) / np.sqrt(2), (one - other) / np.sqrt(2)]
    if size == 1:
        directions *= 3  # two points alone would leave no noise to average out
    half = np.sqrt(size) * np.array(directions)
    return np.vstack([half, -half])


def fit_quadratic(offsets: Array, rises: Array) -> tuple[Array, Array]:
    """Return the g and H for which g u - u H u / 2 is nearest to the rises at the offsets u.

    `offsets` is (points, coordinates), and `rises` has the function's value at each, less that at
    0.
    """
    size = offsets.shape[1]
    products = np.einsum("ni,nj->nij", offsets, offsets).reshape(len(offsets), -1)
    terms = np.hstack([offsets, -products / 2])
    coefficients = np.linalg.lstsq(terms, rises, rcond=1e-9)[0]
    return coefficients[:size], coefficients[size:].reshape(size, size)


def newton_move(slope: Array, curvature: Array, shape: Array, room: Array) -> tuple[Array, float]:
    """Return a move to the top of the quadratic, and the gain that the quadratic predicts.

    Along a direction that is flat or bends upwards, the curvature is raised until the move is two
    units long. `room` holds the least and the greatest change of each coordinate of the point.
    With those bounds, finding the top is a problem of bounded least squares.

    The slope, the curvature (minus the Hessian) and the move are in scaled coordinates: the point
    itself changes by ``shape @ move``.
    """
    from scipy.optimize import lsq_linear

    curvatures, directions = np.linalg.eigh(curvature)
    slopes = directions.T @ slope
    roots = np.sqrt(np.maximum(curvatures, np.abs(slopes) / 2 + 1e-6))
    to_sphere = np.linalg.inv(shape)
    matrix = roots[:, None] * directions.T @ to_sphere
    change = lsq_linear(matrix, slopes / roots, (room[0], room[1]), method="bvls").x
    move = to_sphere @ change
    fall = np.maximum(curvatures, 0) @ (directions.T @ move) ** 2 / 2
    return move, float(slope @ move - fall)


def reshaped(shape: Array, curvature: Array, wanted: float) -> Array:
    """Stretch the ellipsoid towards the one on which the curvature is `wanted` in every direction.

    An axis changes by a factor between 1/3 and 2, and never spans more than a factor of about 2 in
    a parameter.

    `shape` maps the unit sphere to the ellipsoid on which the function is sampled, and `curvature`
    is minus the Hessian in the sphere's coordinates. The result is the new `shape`.
    """
    curvatures, directions = np.linalg.eigh(curvature)
    factors = np.sqrt(wanted / np.clip(curvatures, wanted / 4, wanted * 9))
    stretched = shape @ directions * factors
    squared_lengths, axes = np.linalg.eigh(stretched @ stretched.T)
    lengths = np.sqrt(np.clip(squared_lengths, 1e-8, 0.5))
    return np.asarray(axes * lengths @ axes.T)
