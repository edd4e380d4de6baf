"""Paper cannot cover a picture. So in print an explorer that asks for a prediction leaves only its
question in place, and its still goes to the end of the chapter, with the other answers."""

from collections import Counter
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform

from ...notebooks.execution import code_cells
from ...notebooks.pages import Notebook
from .questions import chapter_of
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


def _tex(text: str) -> nodes.raw:
    return nodes.raw("", text, format="latex")


def _question_of(node: Any) -> str:
    """Return the question of the cell that holds a figure, if it has one."""
    while node is not None and "cell_metadata" not in node:
        node = node.parent
    return "" if node is None else str(node["cell_metadata"].get("predict", ""))


def _box(question: str) -> nodes.admonition:
    text = nodes.paragraph("", f"{question} Decide, and then look at Figure ")
    text += _tex(r"\stepcounter{figure}\thefigure{}")
    text += nodes.Text(", at the end of the chapter.")
    return nodes.admonition("", nodes.title("", "Predict"), text, classes=["question"])


class Predictions(SphinxPostTransform):
    """Move each such still. It keeps the number that it has on the site."""

    default_priority = 310  # after the answers to the questions
    formats = ("latex",)

    def run(self, **kwargs: Any) -> None:
        counts: Counter[Any] = Counter()
        for figure in list(self.document.findall(nodes.figure)):
            chapter = chapter_of(figure)
            before = counts[chapter]
            counts[chapter] += 1
            if question := _question_of(figure):
                figure.parent.replace(figure, _box(question))
                chapter.extend([_tex(rf"\setcounter{{figure}}{{{before}}}"), figure])


def setup(app: Sphinx) -> None:
    app.add_post_transform(Predictions)
