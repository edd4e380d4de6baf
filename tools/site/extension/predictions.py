"""Paper cannot cover a picture. So in print a request for a prediction ends its page."""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform

from ...notebooks.execution import code_cells
from ...notebooks.pages import Notebook
from .widgets import STATE, VIEW


def mark_predictions(notebook: Notebook) -> None:
    """Note in each cell of an executed notebook the question that its explorer asks, if any."""
    widgets = notebook.metadata.widgets.get(STATE, {}).get("state", {})
    for cell in code_cells(notebook):
        for output in cell.outputs:
            if VIEW not in output.get("data", {}):
                continue
            root = widgets[output.data[VIEW]["model_id"]]["state"]
            for child in root.get("children", []):
                spec = widgets[child.removeprefix("IPY_MODEL_")]["state"].get("spec", {})
                if spec.get("predict"):
                    cell.metadata.predict = spec["predict"]


class Predictions(SphinxPostTransform):
    """Put each such question before its still, with a page break between them."""

    default_priority = 310  # before the boxes are printed
    formats = ("latex",)

    def run(self, **kwargs: Any) -> None:
        for cell in list(self.document.findall(nodes.container)):
            if question := cell.get("cell_metadata", {}).get("predict"):
                text = nodes.paragraph("", f"{question} Decide before you turn the page.")
                box = nodes.admonition("", nodes.title("", "Predict"), text, classes=["question"])
                page_break = nodes.raw("", "\n\\newpage\n", format="latex")
                cell.parent.insert(cell.parent.index(cell), [box, page_break])


def setup(app: Sphinx) -> None:
    app.add_post_transform(Predictions)
