"""Live figures, with sliders, for any declared model.

An explorer simulates and draws in the browser. So it works in JupyterLab, and also on a web page
with no Python behind it. Where scripts cannot run, as in a PDF, it shows a still picture.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..analysis.equilibria import start_state
from ..analysis.system import System
from ..declaration.model import Model
from ..inference.counts import Counts
from ..thresholds.lyapunov import lyapunov_exponent
from .plan import make_plan
from .series import Show
from .settings import Changes, Settings
from .shading import Shade
from .sliders import Slider, Sliders
from .widget import Explorer

__all__ = ["Slider", "explore", "threshold_map"]


def explore(
    model: Model,
    start: Mapping[str, ArrayLike],
    t_end: float,
    *,
    sliders: Sliders | None = None,
    presets: Mapping[str, Changes] | None = None,
    menus: Mapping[str, Mapping[str, Changes]] | None = None,
    compare: Mapping[str, Changes] | None = None,
    data: Counts | None = None,
    show: Show | None = None,
    percent: bool = False,
    views: str | Sequence[str] | None = None,
    by_group: str | None = None,
    group_names: Sequence[str] | None = None,
    log: bool = False,
    mean: bool = False,
    readout: str | Sequence[str] | None = None,
    theorems: bool = False,
    shade: Shade = True,
    predict: str | None = None,
    time_label: str = "time t",
    scheme: str = "positive",
    paths: int = 200,
    dt: float | None = None,
    seed: int = 1,
) -> Explorer:
    """Return a live figure of a model's paths, with their median and middle 90 %, and the ODE.

    Parameters
    ----------
    model, start, t_end
        As for `epilib.simulate`.
    sliders
        A range ``(low, high)`` or a `Slider` for each of: a parameter (``"gamma"``), some of its
        entries (``"sigma[0]"``, ``"beta[1][0]"``, ``"p[0:4]"``), the start (``"start.I"``,
        ``"start.I[0]"``), a Schedule's value or date (``"b.values[1]"``, ``"b.times[1]"``, or
        ``"b.times[1:3]"`` to move two together), ``"correlation_time"``, or ``"dt"``, which moves
        in doublings. By default there are up to four, for transmission, noise and recovery.
    presets
        Named changes, as ``{"Strong noise": {"sigma": 0.2}}``. They may set any parameter,
        ``calculus``, ``correlation_time``, ``start``, ``t_end``, ``dt`` or ``scheme``, or be a
        model of the same form. Choosing one resets the sliders to it.
    menus
        Further lists of named changes, as ``{"Country": {"Kenya": {...}, ...}}``. They leave the
        other sliders where they are.
    compare
        Up to three named changes, drawn side by side on the same noise. Whole people have noise
        of their own.
    data
        `epilib.Counts`, drawn as dots over the reports that the paths lead one to expect, with the
        log-likelihood of the model without noise. Their parameters may have sliders too.
    show
        What to draw: ``"I"``, ``"I[0]"``, ``"sum(I)"``, ``"I[0:4]"`` (a sum), ``"E + I"``, a list
        of these, or a dictionary that gives each a label. A tally may stand for a compartment. By
        default the last infected compartment.
    percent
        Whether to draw percentages of the starting population of the groups concerned.
    views
        Any of ``"paths"`` (the default), ``"cloud"`` (the first two series), ``"histogram"`` and
        ``"groups"``. The last three are at the final time.
    by_group, group_names
        The compartment and the names in the ``"groups"`` view.
    log, mean
        Whether to start with a logarithmic axis, and whether to draw the mean of the paths.
    readout
        Any of ``"r0"``, ``"r0_stochastic"``, ``"r0_averaged"`` (R0 of the rates averaged over a
        period), ``"lambda"``, ``"extinct"`` (the share of paths whose infected total ends below
        1e-6) and, for whole people, ``"lifetime"``: the mean time at which the last case ends, or
        a lower bound on it while any path is still alive. By default those thresholds that add
        something to R0 for this model, and the lifetime if there is one.
    theorems
        Whether to add the table of `epilib.check_theorems` for each preset.
    shade
        What to shade behind the paths. By default the times when a jump has changed the rates, or
        else when the first process of the environment is above zero on the path that is drawn. Or
        False; or a condition in ``t``, the parameters and the environment, taken in the first
        group; or either with a label, as ``{"Lockdown": True}`` or ``{"Winter": "cos(t) > 0"}``.
    predict
        A question, as plain text. It covers the result until the reader has made a prediction.
    time_label
        The label of the time axis.
    scheme
        ``"positive"``, ``"euler"`` or ``"gillespie"``, as for `epilib.simulate`. Gillespie's paths
        all stop when they have had 50 million events between them.
    paths, dt, seed
        The size of the ensemble, its step (by default from the model's rates), and its noise. The
        browser has its own generator, so a seed gives other paths than in `epilib.simulate`.

    Returns
    -------
    Explorer
        A widget. Its ``values`` and ``model`` give the present settings.

    Examples
    --------
    >>> import epilib as ep
    >>> from epilib.explorers import explore
    >>> model = ep.multigroup_sis(size=[100, 120], beta=0.01, recovery=1, sigma=0.002)
    >>> explore(model, {"I": 10}, t_end=20, sliders={"sigma": (0, 0.03)})
    <Explorer: Multigroup SIS, with sliders for sigma>
    """
    base = _settings(model, start, t_end, dt, scheme, data)
    return Explorer(make_plan(
        base, sliders=sliders, presets=presets, menus=menus,
        compare=compare, show=show, percent=percent, views=views, by_group=by_group,
        group_names=group_names, log=log, mean=mean, readout=readout, theorems=theorems,
        shade=shade, predict=predict, time_label=time_label, paths=paths, seed=seed,
    ))  # fmt: skip


def threshold_map(
    model: Model, start: Mapping[str, ArrayLike], t_end: float, *, sliders: Sliders, **options: Any
) -> Explorer:
    """Return a live map with the curves R0^S = 1 and lambda = 0, and the paths at a picked point.

    The first two `sliders` are the axes. The other arguments are those of `explore`. The map needs
    a formula for lambda: see `epilib.lyapunov_exponent`.

    Examples
    --------
    >>> import epilib as ep
    >>> from epilib.explorers import threshold_map
    >>> model = ep.multigroup_sis(size=[100, 120], beta=0.01, recovery=1, sigma=0.002)
    >>> threshold_map(model, {"I": 10}, 20, sliders={"sigma[0]": (0, 0.03), "sigma[1]": (0, 0.03)})
    <Explorer: Multigroup SIS, with sliders for sigma[0], sigma[1]>
    """
    options = {**(explore.__kwdefaults__ or {}), **options, "sliders": sliders}
    dt, scheme, data = options.pop("dt"), options.pop("scheme"), options.pop("data")
    plan = make_plan(_settings(model, start, t_end, dt, scheme, data), **options)
    axes, inside = plan.controls[:2], plan.sides[0].settings
    if len(axes) < 2 or any(control.base for control in axes) or len(plan.sides) > 1:
        raise ValueError("threshold_map needs two linear sliders for its axes, and no `compare`.")
    for control, share in zip(axes, (0.37, 0.61), strict=True):  # a point with nothing special
        inside = control.moved(inside, control.low + share * (control.high - control.low))
    if not lyapunov_exponent(inside.model, tolerance=1e9).method.startswith("exact"):
        raise ValueError(
            "threshold_map needs a formula for lambda, and this model has none; use explore, "
            "which simulates lambda for one setting at a time."
        )
    plan.spec["map"] = True
    return Explorer(plan)


def _settings(
    model: Model,
    start: Mapping[str, ArrayLike],
    t_end: float,
    dt: float | None,
    scheme: str,
    data: Counts | None,
) -> Settings:
    if not isinstance(model, Model):
        raise ValueError(f"model must be an epilib.Model; got {model!r:.80}.")
    start_state(System(model), start)  # for its warnings, which Settings holds back
    return Settings(model, start, t_end, dt, scheme, data)
