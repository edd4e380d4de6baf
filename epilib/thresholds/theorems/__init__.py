"""Hold a model against the hypotheses of the papers' theorems, and of those that replace them."""

from ...analysis.reproduction import r0, r0_stochastic
from ...declaration.model import Model
from ..lyapunov import lyapunov_exponent
from . import seir, sir, sis, vital_sir
from .recognition import recognise
from .report import Report

_MODULES = {"sir": sir, "seir": seir, "sis": sis, "vital_sir": vital_sir}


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
    exponent = lyapunov_exponent(model, seed=seed)
    theorems = []
    if found := recognise(model):
        family, as_declared_there = found
        theorems = _MODULES[family].theorems(as_declared_there, exponent)
    return Report(tuple(theorems), r0(model), r0_stochastic(model), exponent)
