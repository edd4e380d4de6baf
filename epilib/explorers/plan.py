"""Check the arguments of an explorer, and write the specification that the browser reads."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ..declaration.inputs import one_of, whole
from ..declaration.model import Model, parsed
from ..thresholds.theorems import check_theorems
from ..thresholds.theorems.typeset import pieces
from .arguments import model_arguments
from .declaration import declaration
from .defaults import default_sliders
from .reports import read_data, report_series
from .series import MOST, Series, Show, compartments_in, each_group, read_series
from .settings import Changes, Option, Settings, read_options
from .shading import Shade, read_shade
from .sliders import Control, Sliders, read_sliders

VIEWS = ("paths", "cloud", "histogram", "groups")
READOUTS = ("r0", "r0_stochastic", "r0_averaged", "lambda", "extinct", "lifetime")
MOST_PATHS = 2000


@dataclass(frozen=True)
class Plan:
    """The specification, with the Python objects that it was written from."""

    spec: dict[str, Any]
    base: Settings
    menus: list[list[Option]]
    presets: list[Option]
    controls: list[Control]
    sides: list[Option]

    def first_choices(self) -> dict[str, Any]:
        """Return the choices that the explorer opens with."""
        return {
            "menus": [menu["first"] for menu in self.spec["menus"]],
            "preset": self.spec["preset"],
            "values": [slider["value"] for slider in self.spec["sliders"]],
        }

    def settings_for(self, choices: Mapping[str, Any]) -> Settings:
        """Return the settings for a reader's choices, as static/model/settings.js does."""
        options = [menu[i] for menu, i in zip(self.menus, choices["menus"], strict=True)]
        if self.presets:
            options.append(self.presets[choices["preset"]])
        changes: dict[str, Any] = {}
        for option in options:
            changes |= option.changes
        moves = zip(self.controls, choices["values"], strict=True)
        for control, value in sorted(moves, key=lambda move: move[0].scale):
            changes |= control.changes(self.base, value, changes)
        return self.base.changed(changes)  # all at once, for a part of them may not be a model


def _chosen(argument: str, given: str | Sequence[str], known: Sequence[str]) -> list[str]:
    chosen = list(given) if isinstance(given, list | tuple) else [given]
    for name in chosen:
        one_of(f"{argument}:", name, known)
    return list(dict.fromkeys(chosen))  # type: ignore[arg-type]


def _with_first(options: list[Option], base: Settings) -> tuple[list[Option], int]:
    """Return the options and the one that leaves `base` as it is, which is added if need be."""
    for index, option in enumerate(options):
        if option.settings.as_json() == base.as_json():
            return options, index
    return ([Option("Default", base, {}, {}), *options] if options else []), 0


def _picture(series: list[Series], base: Settings, percent: bool) -> dict[str, Any]:
    kinds = {compartments_in(base.model, one) for one in series}
    quantity = " + ".join(next(iter(kinds))) if len(kinds) == 1 else "size"
    return {
        "series": [asdict(one) for one in series],
        "alike": len(kinds) == 1,  # so that their panels share a scale
        "quantity": quantity + (" (%)" if percent else ""),
        "percent": percent,
    }


def _groups(base: Settings, text: str, names: Sequence[str] | None, unit: str) -> dict[str, Any]:
    n = base.model.groups
    if names is not None and len(names) != n:
        raise ValueError(f"group_names has {len(names)} names; give one for each of {n} groups.")
    series = each_group(base.model, text, "")
    return {
        "entries": [one.entries for one in series],
        "names": [str(name) for name in (range(1, n + 1) if names is None else names)],
        "label": " + ".join(compartments_in(base.model, series[0])) + unit,
    }


def _report(settings: Settings) -> list[dict[str, Any]]:
    return [
        {
            "name": t.title,
            "hypotheses": [[pieces(cell) for cell in h._cells()] for h in t.hypotheses],
            "outcome": pieces(t._outcome()),
        }
        for t in check_theorems(settings.model)
    ]


def _check_whole_sides(sides: list[Option], reachable: list[Settings]) -> None:
    """Refuse a side of whole people if a preset, a menu or a slider's end does not suit it."""
    for side in sides:
        if side.changes.get("scheme") != "gillespie":
            continue
        for settings in reachable:
            try:
                settings.changed(side.changes)
            except ValueError as error:
                raise ValueError(
                    f"compare[{side.label!r}], with a preset or at the end of a slider: {error}"
                ) from None


def _default_readout(model: Model, white: bool, whole_people: bool) -> list[str]:
    if not model.infected:
        return []
    periodic = parsed(model).changing and bool(parsed(model).period)
    lasting = periodic or not parsed(model).changing
    wanted = {
        "r0": True,
        "r0_stochastic": white,
        "r0_averaged": periodic,
        "lambda": lasting and (white or periodic or bool(parsed(model).processes)),
        "lifetime": whole_people,
    }
    return [name for name in wanted if wanted[name]]


def make_plan(
    base: Settings,
    *,
    sliders: Sliders | None,
    presets: Mapping[str, Changes] | None,
    menus: Mapping[str, Mapping[str, Changes]] | None,
    compare: Mapping[str, Changes] | None,
    show: Show | None,
    percent: bool,
    views: str | Sequence[str] | None,
    by_group: str | None,
    group_names: Sequence[str] | None,
    log: bool,
    mean: bool,
    readout: str | Sequence[str] | None,
    theorems: bool,
    shade: Shade,
    predict: str | None,
    time_label: str,
    paths: int,
    seed: int,
) -> Plan:
    """Return the plan for the arguments of `explore`, or raise ValueError naming the bad one."""
    model = base.model
    if not isinstance(menus, Mapping | None):
        raise ValueError("menus must be a dictionary such as {'Country': {'Kenya': {...}, ...}}.")
    if predict is not None and not (isinstance(predict, str) and predict.strip()):
        raise ValueError(f"predict must be a question, as in 'Will it end?'; got {predict!r}.")
    listed, preset = _with_first(read_options("presets", base, presets or {}), base)
    lists = {
        str(label): _with_first(read_options(f"menus[{label!r}]", base, options), base)
        for label, options in (menus or {}).items()
    }
    sides = read_options("compare", base, compare or {"": {}})
    if len(sides) > 3 or not all(options for options, _ in lists.values()):
        raise ValueError("compare takes at most three entries, and a menu at least one.")
    options = [*listed, *(option for some, _ in lists.values() for option in some)]
    every = [base, *(option.settings for option in options)]
    sliders = default_sliders(every) if sliders is None else sliders
    schemes = {settings.scheme for settings in [*every, *(side.settings for side in sides)]}
    whole_people = "gillespie" in schemes
    controls = read_sliders(sliders, base, options, whole_people)
    ends = [control.moved(base, control.high) for control in controls]
    if whole_people:
        low_ends = [control.moved(base, control.low) for control in controls]
        _check_whole_sides(sides, [*every, *low_ends, *ends])
    models = [settings.model for settings in [*every, *ends, *(side.settings for side in sides)]]
    white = any(
        term.motion and not parsed(each).is_silent(term)
        for each in models
        for term in parsed(each).terms
    )

    unit, last = " (%)" if percent else "", (model.infected or model.compartments)[-1]
    series: list[Series] = []
    data = None
    if base.data:
        if percent:
            raise ValueError("data are counts of people; leave out percent=True.")
        series, points = report_series(base.data, model)
        data = read_data(base.data, model) | {"points": points}
    if show is not None or not data:
        series += read_series(
            model, (f"sum({last})" if compare else last) if show is None else show, unit
        )
    if len(series) > MOST:
        raise ValueError(f"show and data give {len(series)} curves together; draw at most {MOST}.")
    views = _chosen("views", "paths" if views is None else views, VIEWS)
    if not views or ("cloud" in views and len(series) < 2):
        raise ValueError("views needs an entry, and 'cloud' two series, as with show=['S', 'I'].")
    if whole("paths", paths) > MOST_PATHS or whole("seed", seed, 0) >= 2**32:
        raise ValueError(f"An explorer takes at most {MOST_PATHS} paths, and a seed below 2**32.")
    readout = _default_readout(model, white, whole_people) if readout is None else readout
    readout = _chosen("readout", readout, READOUTS)
    if "lifetime" in readout and not whole_people:
        raise ValueError(
            "readout: only whole people have a last case, and so a 'lifetime'; pass "
            "scheme='gillespie', or read 'extinct'."
        )
    if data:
        readout = list(dict.fromkeys([*readout, "log_likelihood"]))
    spec = {
        "name": model.name,
        "declaration": declaration(model),
        "arguments": model_arguments(model),
        "settings": base.as_json(),
        "sliders": [asdict(control) | {"value": control.position(base)} for control in controls],
        "presets": [option.as_json() for option in listed],
        "preset": preset,
        "menus": [
            {"label": label, "options": [option.as_json() for option in some], "first": first}
            for label, (some, first) in lists.items()
        ],
        "sides": [side.as_json() for side in sides],
        **_picture(series, base, bool(percent)),
        "groups": _groups(base, by_group or last, group_names, unit),
        "views": views,
        "readout": readout,
        "data": data,
        "reports": [_report(s) for s in every[1 : len(listed) + 1] or [base]] if theorems else None,
        "predict": predict,
        "shade": read_shade(shade, models),
        "white": white,
        "noisy": white or whole_people or bool(parsed(model).processes),
        "log": bool(log),
        "mean": bool(mean),
        "time_label": str(time_label),
        "paths": int(paths),
        "seed": int(seed),
    }
    return Plan(spec, base, [some for some, _ in lists.values()], listed, controls, sides)
