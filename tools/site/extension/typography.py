"""Keep a number with its per cent sign, a cell's output as written, and a wide picture legible."""

from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx.util.images import get_image_size

from ...notebooks.prose import bind_per_cent

#: In a picture of more pixels than this, a phone would shrink the lettering below 9 pixels.
_WIDE = 560


class Spaces(SphinxTransform):
    default_priority = 700  # before quotes and dashes are made typographic

    def apply(self, **kwargs: Any) -> None:
        for text in list(self.document.findall(nodes.Text)):
            literal = nodes.FixedTextElement | nodes.literal | nodes.math
            if "%" in text and not isinstance(text.parent, literal):
                text.parent.replace(text, nodes.Text(bind_per_cent(str(text))))
        for output in self.document.findall(nodes.container):
            if output.get("nb_element") == "cell_code_output":
                for table in output.findall(nodes.table):
                    table["support_smartquotes"] = False


def _let_pictures_scroll(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format != "html":
        return
    for image in list(doctree.findall(nodes.image)):
        size = get_image_size(str(Path(app.srcdir, image["uri"])))
        width = int(image.get("width", size[0] if size else 0))  # as shown, not as stored
        if width > _WIDE:
            opening, closing = (
                nodes.raw("", tag, format="html")
                for tag in (f'<div class="wide-picture" style="--pixels: {width}">', "</div>")
            )
            image.parent.replace(image, [opening, image, closing])


def setup(app: Sphinx) -> None:
    app.add_transform(Spaces)
    app.connect("doctree-resolved", _let_pictures_scroll)
