"""Hold a model against the hypotheses of the papers' theorems, and of those that replace them."""

from ...analysis.reproduction import r0, r0_stochastic
from ...analysis.system import System
from ...declaration.model import Model
from ...solvers.estimates import Estimate
from ..lyapunov import lyapunov_exponent
from . import seir, sir, sis, vital_sir
from .recognition import recognise
from .report import Report

_MODULES = {"sir": sir, "seir": seir, "sis": sis, "vital_sir": vital_sir}
_PRECISION = 0.0025  # of a lambda whose sign is in doubt, as a share of the slowest exit rate


def _exponent(model: Model, seed: int) -> Estimate:
    """Return lambda. The default tolerance is too coarse for its sign where all rates are small."""
    exponent = lyapunov_exponent(model, seed=seed)
    if abs(exponent.value) >= 3 * exponent.stderr:
        return exponent
    system = System(model)
    exit_rates = -system.linear.diagonal()[system.infected]
    tolerance = _PRECISION * exit_rates.min()
    if 0 < tolerance < exponent.stderr:
        return lyapunov_exponent(model, seed=seed, tolerance=tolerance)
    return exponent


def check_theorems(model: Model, *, seed: int = 1) -> Report:
    """Return each theorem about this kind of model, with its hypotheses checked, and lambda.

    A conclusion is reported only if every hypothesis holds and the theorem is sound. The theorems
    are about the four models of the papers, with Itô white noise, which are recognised by their
    equations under any names. Any other model gets its thresholds alone.

    Examples
    --------
    >>> import epilib as ep
    >>> report = ep.check_theorems(ep.vital_sir(beta=2, mu=0.6, gamma=0.2, sigma_i=0.1))
    >>> report.exponent
    1.1950 (exact: one group)
    """
    exponent = _exponent(model, seed)
    theorems = []
    if found := recognise(model):
        family, as_declared_there = found
        theorems = _MODULES[family].theorems(as_declared_there, exponent)
    return Report(tuple(theorems), r0(model), r0_stochastic(model), exponent)
