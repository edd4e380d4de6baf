"""The widgets: ipywidgets controls, joined by jslink to one view that simulates in the browser."""

import math
from base64 import b64encode
from functools import cache
from pathlib import Path
from typing import Any

import ipywidgets
import traitlets
from anywidget import AnyWidget, WidgetTrait
from IPython.core.getipython import get_ipython

from ..declaration.model import Model
from .identity import identity
from .labels import Label, plain
from .plan import Plan
from .still import still

STATIC = Path(__file__).parent / "static"


class _Program(AnyWidget):
    """Carries the scripts and the styles to a page, once for all its explorers. It is not shown."""

    _esm = "export default {}"
    files = traitlets.Dict().tag(sync=True)


def program_files() -> dict[str, str]:
    """Return the text of each script and style sheet by its path, for static/loader.js."""
    paths = sorted(path for path in STATIC.glob("*/*") if path.suffix in (".js", ".css"))
    return {path.relative_to(STATIC).as_posix(): path.read_text("utf-8") for path in paths}


@cache
def _program() -> _Program:
    return _Program(files=program_files())


class _View(AnyWidget):
    """The picture and its read-out. The browser writes the reader's `choices` back."""

    _esm = (STATIC / "loader.js").read_text(encoding="utf-8")
    program = WidgetTrait().tag(sync=True)
    spec = traitlets.Dict().tag(sync=True)
    choices = traitlets.Dict().tag(sync=True)
    note = traitlets.Unicode().tag(sync=True)  # the name of the note that it hides


def _decimals(value: float) -> int:
    """Return how many decimals it takes to write a number, up to twelve."""
    _, _, fraction = f"{value:.12f}".rstrip("0").partition(".")
    return len(fraction)


def _slider(slider: dict[str, Any]) -> Any:
    """Return the ipywidgets slider for one in the specification."""
    low, high, base = slider["low"], slider["high"], slider["base"]
    options = {
        "value": slider["value"],
        "step": slider["step"],
        "description": plain(slider["label"]),
        "readout_format": ".3g",
    }
    if base:
        if slider["whole"]:
            options["readout_format"] = ".0f"
        low, high = math.log(low, base), math.log(high, base)
        return ipywidgets.FloatLogSlider(base=base, min=low, max=high, **options)
    decimals = max(_decimals(slider["step"]), _decimals(low))
    if decimals <= 5:
        options["readout_format"] = f".{decimals}f"
    return ipywidgets.FloatSlider(min=low, max=high, **options)


def _dropdown(label: str, labels: list[str], first: int) -> tuple[Any, str]:
    """Return a menu that opens at the index `first`, and the name of the trait with its choice."""
    return ipywidgets.Dropdown(options=labels, index=first, description=label), "index"


def _controls(spec: dict[str, Any]) -> dict[str, tuple[Any, str]]:
    """Return each control, with the trait that holds its choice, by the view's name for that."""
    controls = {}
    if spec["presets"]:
        labels = [preset["label"] for preset in spec["presets"]]
        controls["preset"] = _dropdown("Preset", [*labels, "Your own settings"], spec["preset"])
    for i, menu in enumerate(spec["menus"]):
        labels = [option["label"] for option in menu["options"]]
        controls[f"menu_{i}"] = _dropdown(menu["label"], labels, menu["first"])
    for i, slider in enumerate(spec["sliders"]):
        controls[f"slider_{i}"] = _slider(slider), "value"
    return controls


def _box(widgets: list[Any], labels: list[Label]) -> Any:
    """Return the box of the controls, with a class for the room that the sliders' labels need."""
    box = ipywidgets.Box(widgets)
    tails = [label[3] for label in labels if not isinstance(label, str)]  # of the symbols
    if any(len(tail) > 5 for tail in tails):  # as on a Schedule's dates and values
        box.add_class("epi-wordy")
    elif len(tails) == len(labels):
        box.add_class("epi-symbols")  # short labels leave room for three sliders in a row
    return box.add_class("epi-controls")


def _leave_note(name: str) -> None:
    """Tell whoever reopens the notebook to run the cell. The explorer hides this while it runs.

    A saved notebook keeps the still, but JupyterLab prefers the widget, which it no longer has.

    `name` goes into the note's CSS class, by which the explorer finds it.
    """
    shell: Any = get_ipython()
    request = getattr(shell, "parent_header", {})
    if "cellId" in request.get("metadata", {}):  # an editor asks, and not a script or the build
        note = "To see this explorer, run its cell and the cells above it."
        shell.display_pub.publish({"text/html": f'<p class="epi-asleep-{name}">{note}</p>'})


class Explorer(ipywidgets.VBox):  # type: ignore[misc]
    """A live figure and its controls. It shows as a still picture where scripts cannot run."""

    def __init__(self, plan: Plan) -> None:
        spec = plan.spec | {"id": identity(plan.base.model, plan.spec)}
        if _program().comm is None:  # closed, as by Widget.close_all()
            _program.cache_clear()
        view = _View(program=_program(), spec=spec, choices=plan.first_choices())
        view.note = view.model_id
        self._plan, self._spec, self._view = plan, spec, view
        self._still = cache(lambda: still(plan))

        # The view gets a trait for each control, which follows it without a kernel.
        controls = _controls(spec)
        traits = {}
        for name, (widget, trait) in controls.items():
            traits[name] = traitlets.Any(getattr(widget, trait)).tag(sync=True)
        view.add_traits(**traits)
        self._links = [ipywidgets.jslink(end, (view, name)) for name, end in controls.items()]

        children = [view]
        if controls:
            widgets = [widget for widget, _ in controls.values()]
            children.append(_box(widgets, [control.label for control in plan.controls]))
        super().__init__(children)
        self.add_class("epi-explorer")

    @property
    def values(self) -> dict[str, float]:
        """Where each slider stands now, by its key."""
        keys = [control.key for control in self._plan.controls]
        return dict(zip(keys, map(float, self._view.choices["values"]), strict=True))

    @property
    def model(self) -> Model:
        """The model as the menus, the preset and the sliders now set it, before any `compare`."""
        return self._plan.settings_for(self._view.choices).model

    def __repr__(self) -> str:
        keys = ", ".join(slider["key"] for slider in self._spec["sliders"])
        if not keys:
            return f"<Explorer: {self._spec['name']}>"
        return f"<Explorer: {self._spec['name']}, with sliders for {keys}>"

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """Return the widget, the text and the still; in Colab, with metadata as well.

        Colab loads the manager that anywidget needs only for an output whose metadata names it.
        """
        _leave_note(self._view.note)
        data = {
            **super()._repr_mimebundle_(**options),
            "text/plain": repr(self),
            "image/png": b64encode(self._still()).decode(),
        }
        _, metadata = self._view._repr_mimebundle_() or ({}, {})
        return (data, metadata) if metadata else data
