"""In print, a prediction and its answer are on different pages."""

from docutils import nodes
from docutils.utils import new_document
from nbformat import from_dict
from nbformat.v4 import new_code_cell, new_notebook, new_output

from tools.site.extension.predictions import Predictions, mark_predictions
from tools.site.extension.widgets import STATE, VIEW


def test_a_page_ends_between_an_explorers_question_and_its_still():
    questions, state, cells = ["Will it last?", None], {}, []
    for name, question in zip("ab", questions, strict=True):
        state[name] = {"state": {"children": [f"IPY_MODEL_{name}-view"]}}
        state[f"{name}-view"] = {"state": {"spec": {"predict": question}}}
        output = new_output("display_data", {VIEW: {"model_id": name}})
        cells.append(new_code_cell(outputs=[output]))
    notebook = new_notebook(cells=cells, metadata=from_dict({"widgets": {STATE: {"state": state}}}))
    mark_predictions(notebook)

    document = new_document("page")
    document += [nodes.container(cell_metadata=cell.metadata) for cell in notebook.cells]
    Predictions(document).run()
    box, page_break, *stills = document.children
    assert "Will it last?" in box.astext() and page_break.astext().strip() == r"\newpage"
    assert [still["cell_metadata"].get("predict") for still in stills] == questions
