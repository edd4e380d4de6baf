"""Check the arguments of an explorer, and write the specification that the browser reads."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from ..declaration.inputs import one_of, whole
from ..declaration.model import Model, parsed
from ..thresholds.theorems import check_theorems
from ..thresholds.theorems.typeset import pieces
from .arguments import model_arguments
from .declaration import declaration, has_white_noise
from .defaults import default_sliders
from .reports import read_data, report_series
from .series import MOST, Series, Show, compartments_in, each_group, read_series
from .settings import Changes, Option, Settings, read_options
from .shading import Shade, read_shade
from .sliders import Control, Sliders, read_sliders

VIEWS = ("paths", "cloud", "histogram", "groups")
READOUTS = ("r0", "r0_stochastic", "r0_averaged", "lambda", "extinct", "lifetime")
MOST_PATHS = 2000
MOST_SIDES = 3


class Menu(NamedTuple):
    """A list to choose from, and the place in it of the option that changes nothing."""

    label: str
    options: list[Option]
    first: int

    def as_json(self) -> dict[str, Any]:
        """Return what the browser needs."""
        options = [option.as_json() for option in self.options]
        return {"label": self.label, "options": options, "first": self.first}


@dataclass(frozen=True)
class Plan:
    """The specification, with the Python objects that it was written from.

    `spec` is the JSON that the browser reads, and `base` the settings before any choice. `controls`
    are the sliders, and `sides` the entries of `compare`: just one, if nothing is compared.
    """

    spec: dict[str, Any]
    base: Settings
    menus: list[Menu]
    presets: list[Option]
    controls: list[Control]
    sides: list[Option]

    def first_choices(self) -> dict[str, Any]:
        """Return the choices that the explorer opens with."""
        return {
            "menus": [menu.first for menu in self.menus],
            "preset": self.spec["preset"],
            "values": [slider["value"] for slider in self.spec["sliders"]],
        }

    def settings_for(self, choices: Mapping[str, Any]) -> Settings:
        """Return the settings for a reader's choices, as static/model/settings.js does.

        `choices` is as in `first_choices`: the index chosen in each menu and among the presets, and
        each slider's value.
        """
        changes: dict[str, Any] = {}
        for menu, chosen in zip(self.menus, choices["menus"], strict=True):
            changes |= menu.options[chosen].changes
        if self.presets:
            changes |= self.presets[choices["preset"]].changes
        for multiplying in (False, True):  # so that a slider multiplies what another has set
            for control, value in zip(self.controls, choices["values"], strict=True):
                if control.scale == multiplying:
                    changes |= control.changes(self.base, value, changes)
        return self.base.changed(changes)  # all at once, for a part of them may not be a model


def _chosen(argument: str, given: Any, known: Sequence[str]) -> list[str]:
    """Return a name or a list of names as a list, checked and without repeats."""
    chosen = list(given) if isinstance(given, list | tuple) else [given]
    for name in chosen:
        one_of(f"{argument}:", name, known)
    return list(dict.fromkeys(chosen))


def _menu(label: str, options: list[Option], base: Settings) -> Menu:
    """Return the options as a menu. If none leaves `base` as it is, "Default" is put first."""
    unchanged = base.as_json()
    for index, option in enumerate(options):
        if option.settings.as_json() == unchanged:
            return Menu(label, options, index)
    if options:
        options = [Option("Default", base, {}, {}), *options]
    return Menu(label, options, 0)


def _read_menus(given: object, base: Settings) -> list[Menu]:
    if not isinstance(given, Mapping | None):
        raise ValueError("menus must be a dictionary such as {'Country': {'Kenya': {...}, ...}}.")
    menus = []
    for label, entries in (given or {}).items():
        options = read_options(f"menus[{label!r}]", base, entries)
        if not options:
            raise ValueError(f"menus[{label!r}] is empty; give a menu at least one entry.")
        menus.append(_menu(str(label), options, base))
    return menus


def _check_whole_sides(sides: list[Option], reachable: list[Settings]) -> None:
    """Refuse a side of `compare` that asks for Gillespie's method, if some choice forbids that.

    `reachable` has the settings of each preset and menu entry, and of each slider at its ends.
    """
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


def _curves(base: Settings, show: Show | None, percent: bool) -> dict[str, Any]:
    """Return the part of the specification that says what is drawn: any data first, then `show`."""
    model = base.model
    unit = " (%)" if percent else ""
    series: list[Series] = []
    data = None
    if base.data:
        if percent:
            raise ValueError("data are counts of people; leave out percent=True.")
        series, points = report_series(base.data, model)
        data = read_data(base.data, model) | {"points": points}
    if show is not None:
        series += read_series(model, show, unit)
    if len(series) > MOST:
        raise ValueError(f"show and data give {len(series)} curves together; draw at most {MOST}.")
    kinds = {compartments_in(model, curve) for curve in series}
    alike = len(kinds) == 1  # whether they count the same compartments, and so share a scale
    quantity = " + ".join(kinds.pop()) if alike else "size"
    return {
        "series": [asdict(curve) for curve in series],
        "alike": alike,
        "quantity": quantity + unit,
        "percent": percent,
        "data": data,
    }


def _bars(model: Model, text: str, names: Sequence[str] | None, percent: bool) -> dict[str, Any]:
    """Return what the view "groups" draws: the sum `text`, in each group."""
    n = model.groups
    if names is None:
        names = [str(k + 1) for k in range(n)]
    if len(names) != n:
        raise ValueError(f"group_names has {len(names)} names; give one for each of {n} groups.")
    series = each_group(model, text, "")
    return {
        "entries": [curve.entries for curve in series],
        "names": [str(name) for name in names],
        "label": " + ".join(compartments_in(model, series[0])) + (" (%)" if percent else ""),
    }


def _read_views(given: str | Sequence[str] | None, curves: int) -> list[str]:
    """Return the argument `views` as a checked list; `curves` is how many series are drawn."""
    views = _chosen("views", "paths" if given is None else given, VIEWS)
    if not views or ("cloud" in views and curves < 2):
        raise ValueError("views needs an entry, and 'cloud' two series, as with show=['S', 'I'].")
    return views


def _default_readout(model: Model, white: bool, whole_people: bool) -> list[str]:
    """Return the thresholds that add something to R0 for this model, and any lifetime.

    `white` says that some choice has white noise, and `whole_people` that one uses Gillespie's
    method.
    """
    if not model.infected:
        return []
    form = parsed(model)
    periodic = form.changing and bool(form.period)
    random = white or bool(form.processes)
    wanted = {
        "r0": True,
        "r0_stochastic": white,
        "r0_averaged": periodic,
        "lambda": periodic or (random and not form.changing),
        "lifetime": whole_people,
    }
    return [name for name in wanted if wanted[name]]


def _read_readout(
    given: str | Sequence[str] | None, base: Settings, white: bool, whole_people: bool
) -> list[str]:
    """Return the names of the numbers shown with the figure: those `given`, or the default ones."""
    if given is None:
        given = _default_readout(base.model, white, whole_people)
    readout = _chosen("readout", given, READOUTS)
    if "lifetime" in readout and not whole_people:
        raise ValueError(
            "readout: only whole people have a last case, and so a 'lifetime'; pass "
            "scheme='gillespie', or read 'extinct'."
        )
    if base.data:
        readout.append("log_likelihood")
    return readout


def _theorem_table(model: Model) -> list[dict[str, Any]]:
    """Return the theorem checker's report, with each cell as a list of labels."""
    table = []
    for theorem in check_theorems(model):
        rows = [list(map(pieces, hypothesis._cells())) for hypothesis in theorem.hypotheses]
        outcome = pieces(theorem._outcome())
        table.append({"name": theorem.title, "hypotheses": rows, "outcome": outcome})
    return table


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
    if predict is not None and not (isinstance(predict, str) and predict.strip()):
        raise ValueError(f"predict must be a question, as in 'Will it end?'; got {predict!r}.")
    if whole("paths", paths) > MOST_PATHS or whole("seed", seed, 0) >= 2**32:
        raise ValueError(f"An explorer takes at most {MOST_PATHS} paths, and a seed below 2**32.")

    # What the reader can choose.
    preset_menu = _menu("Preset", read_options("presets", base, presets or {}), base)
    other_menus = _read_menus(menus, base)
    options = [option for menu in (preset_menu, *other_menus) for option in menu.options]
    sides = read_options("compare", base, compare or {"": {}})
    if len(sides) > MOST_SIDES:
        raise ValueError(f"compare takes at most three entries; got {len(sides)}.")
    choosable = [base, *(option.settings for option in options)]
    compared = [side.settings for side in sides]
    whole_people = any(settings.scheme == "gillespie" for settings in choosable + compared)
    if sliders is None:
        sliders = default_sliders(choosable)
    controls = read_sliders(sliders, base, options, whole_people)

    # What those choices can lead to.
    high_ends = [control.moved(base, control.high) for control in controls]
    models = [settings.model for settings in choosable + high_ends + compared]
    white = any(map(has_white_noise, models))
    if whole_people:
        low_ends = [control.moved(base, control.low) for control in controls]
        _check_whole_sides(sides, choosable + low_ends + high_ends)

    # What is shown.
    last = (model.infected or model.compartments)[-1]
    if show is None and not base.data:
        show = f"sum({last})" if compare else last
    curves = _curves(base, show, bool(percent))
    tables = None
    if theorems:
        preset_models = [option.settings.model for option in preset_menu.options]
        tables = [_theorem_table(each) for each in preset_models or [model]]

    spec = {
        "name": model.name,
        "declaration": declaration(model),
        "arguments": model_arguments(model),
        "settings": base.as_json(),
        "sliders": [asdict(control) | {"value": control.position(base)} for control in controls],
        "presets": [option.as_json() for option in preset_menu.options],
        "preset": preset_menu.first,
        "menus": [menu.as_json() for menu in other_menus],
        "sides": [side.as_json() for side in sides],
        **curves,
        "groups": _bars(model, by_group or last, group_names, bool(percent)),
        "views": _read_views(views, len(curves["series"])),
        "readout": _read_readout(readout, base, white, whole_people),
        "reports": tables,
        "predict": predict,
        "shade": read_shade(shade, models),
        "white": white,  # whether any choice has white noise
        "noisy": white or whole_people or bool(parsed(model).processes),
        "log": bool(log),
        "mean": bool(mean),
        "time_label": str(time_label),
        "paths": int(paths),
        "seed": int(seed),
    }
    return Plan(spec, base, other_menus, preset_menu.options, controls, sides)
