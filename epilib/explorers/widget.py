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
from .labels import plain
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
    _esm = (STATIC / "loader.js").read_text(encoding="utf-8")
    program = WidgetTrait().tag(sync=True)
    spec = traitlets.Dict().tag(sync=True)
    choices = traitlets.Dict().tag(sync=True)
    note = traitlets.Unicode().tag(sync=True)  # the name of the note that it hides


def _slider(slider: dict[str, Any]) -> Any:
    shared = {
        "value": slider["value"],
        "step": slider["step"],
        "description": plain(slider["label"]),
    }
    if base := slider["base"]:
        low, high = (math.log(slider[end], base) for end in ("low", "high"))
        layout = ".0f" if slider["whole"] else ".3g"
        return ipywidgets.FloatLogSlider(
            base=base, min=low, max=high, readout_format=layout, **shared
        )
    decimals = max(len(f"{slider[n]:.12f}".rstrip("0").partition(".")[2]) for n in ("step", "low"))
    layout = f".{decimals}f" if decimals <= 5 else ".3g"
    return ipywidgets.FloatSlider(
        min=slider["low"], max=slider["high"], readout_format=layout, **shared
    )


def _list(label: str, options: list[str], first: int) -> Any:
    return ipywidgets.Dropdown(options=options, index=first, description=label)


def _leave_note(name: str) -> None:
    """Tell whoever reopens the notebook to run the cell. The explorer hides this while it runs.

    A saved notebook keeps the still, but JupyterLab prefers the widget, which it no longer has.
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
        controls: dict[str, tuple[Any, str]] = {}
        if spec["presets"]:
            labels = [preset["label"] for preset in spec["presets"]] + ["Your own settings"]
            controls["preset"] = _list("Preset", labels, spec["preset"]), "index"
        for i, menu in enumerate(spec["menus"]):
            labels = [option["label"] for option in menu["options"]]
            controls[f"menu_{i}"] = _list(menu["label"], labels, menu["first"]), "index"
        for i, slider in enumerate(spec["sliders"]):
            controls[f"slider_{i}"] = _slider(slider), "value"

        if _program().comm is None:  # closed, as by Widget.close_all()
            _program.cache_clear()
        view = _View(program=_program(), spec=spec, choices=plan.first_choices())
        view.note = view.model_id
        view.add_traits(
            **{name: traitlets.Any(getattr(*end)).tag(sync=True) for name, end in controls.items()}
        )
        self._links = [ipywidgets.jslink(end, (view, name)) for name, end in controls.items()]
        self._plan, self._spec, self._view = plan, spec, view
        self._still = cache(lambda: still(plan))
        box = ipywidgets.Box([control for control, _ in controls.values()])
        symbols = [s["label"] for s in spec["sliders"] if not isinstance(s["label"], str)]
        if any(len(tail) > 5 for *_, tail in symbols):  # as on a Schedule's dates and values
            box.add_class("epi-wordy")
        elif len(symbols) == len(spec["sliders"]):
            box.add_class("epi-symbols")  # short labels leave room for three sliders in a row
        super().__init__([view, box.add_class("epi-controls")] if controls else [view])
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
        return f"<Explorer: {self._spec['name']}" + (f", with sliders for {keys}>" if keys else ">")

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
        _, metadata = self._view._repr_mimebundle_()
        return (data, metadata) if metadata else data
