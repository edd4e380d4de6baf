"""Arrange the book for LaTeX, so that it has the parts and the numbers of the site."""

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.builders.latex.nodes import thebibliography
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinxcontrib.bibtex.nodes import raw_latex

from ...notebooks.pages import contents

_LINE = 95  # characters


def _tex(text: str) -> nodes.raw:
    return nodes.raw("", f"\n{text}\n", format="latex")


def _arrange(app: Sphinx, tree: nodes.document, docname: str) -> None:
    """Sphinx nests every page in the last section of the introduction. Lift them out."""
    if app.builder.format != "latex":
        return
    for title in tree.findall(nodes.title):
        for link in list(title.findall(raw_latex)):
            link.parent.remove(link)  # TeX cannot make a citation's link in a heading
    files = {node["docname"]: node for node in tree.findall(addnodes.start_of_file)}
    for node in files.values():
        node.parent.remove(node)
    # LaTeX gives the list of references a chapter of its own, in place of that page.
    files["book/bibliography"][:] = [_tex(r"\label{book/bibliography:bibliography}")]
    for references in list(tree.findall(thebibliography)):
        references.parent.remove(references)
        files["book/bibliography"].insert(0, references)
    book = nodes.section("", nodes.title("", app.config.project))
    book += _tex(r"\bookintroduction")
    book.extend(tree.children)
    book += _tex(r"\bookchapters")
    for part in contents()["parts"]:
        book += _tex(("" if "numbered" in part else r"\appendix") + rf"\part{{{part['caption']}}}")
        book.extend([files[c["file"]] for c in part["chapters"] if c["file"] in files])
    tree.children = []
    tree += book


def _set_columns(table: nodes.table) -> None:
    """Let a table break across pages, and give more room to the columns with more text."""
    table["classes"] = ["longtable", "colwidths-given"]
    rows = [[len(entry.astext()) for entry in row.children] for row in table.findall(nodes.row)]
    for column, lengths in zip(table.findall(nodes.colspec), zip(*rows, strict=True), strict=True):
        column["colwidth"] = 6 + round(sum(lengths) / len(lengths))


def _align_results(table: nodes.table) -> None:
    """Set a table of results with its numbers to the right, and no wider than they need."""
    rows = [row.children for row in table.findall(nodes.row)]
    columns: list[Any] = list(zip(*rows, strict=True))
    sides = ["r" if "text-right" in column[0]["classes"] else "l" for column in columns]
    lengths = [[_printed_length(entry) for entry in column] for column in columns]
    if sum(max(column) + 3 for column in lengths) > _LINE:
        # A heading may take several lines.
        widths = [2 + max(head // 2, *body) for head, *body in lengths]
        kinds = {"l": r"\X", "r": r"\Z"}
        sides = [f"{kinds[s]}{{{w}}}{{{sum(widths)}}}" for s, w in zip(sides, widths, strict=True)]
    table["classes"] = ["longtable"]
    table.parent.insert(table.parent.index(table), addnodes.tabular_col_spec(spec="".join(sides)))


def _printed_length(entry: Any) -> int:
    return len(
        re.sub(r"\\[a-zA-Z]+|[{}_^]", lambda m: "x" if len(m[0]) > 1 else "", entry.astext())
    )


class Paper(SphinxPostTransform):
    """Leave out the code tagged hide-input, and give each box a title and a target."""

    default_priority = 400  # when references are resolved
    formats = ("latex",)

    def run(self, **kwargs: Any) -> None:
        for cell in list(self.document.findall(nodes.container)):
            if cell.get("hide_mode") == "input":
                cell[:] = [c for c in cell.children if c.get("nb_element") != "cell_code_source"]
        for table in list(self.document.findall(nodes.table)):
            _set_columns(table)
        for output in list(self.document.findall(nodes.container)):
            if output.get("nb_element") == "cell_code_output":
                for table in list(output.findall(nodes.table)):
                    _align_results(table)
        for page in list(self.document.findall(addnodes.start_of_file)):
            for node in list(page.findall(nodes.Admonition)):
                self._box(node, page["docname"])

    def _box(self, node: Any, docname: str) -> None:
        if not isinstance(node[0], nodes.title):
            return
        title = node[0].children
        if kind := node.get("countertype"):
            number = self.env.toc_fignumbers[docname][kind].get(node["label"], ())
            title = [nodes.Text(f"{node['realtype'].title()} {'.'.join(map(str, number))}"), *title]
        style = next((name for name in _STYLES if name in node["classes"]), "")
        parts = [_tex(rf"\begin{{bookbox}}{{{_STYLES.get(style, 'quiet')}}}")]
        heading = nodes.paragraph()
        heading += nodes.raw("", r"\booktitle{", format="latex")
        if label := node.get("label"):
            prefix = "exercise" if style == "exercise" else docname
            for name in {prefix, docname}:
                heading += nodes.raw(
                    "", rf"\phantomsection\label{{{name}:{label}}}", format="latex"
                )
        heading.extend([*title, nodes.raw("", "}", format="latex")])
        parts.append(heading)
        for child in node.children[1:]:
            parts += child.children if isinstance(child, nodes.section) else [child]
        parts.append(_tex((r"\bookqed" if style == "book-proof" else "") + r"\end{bookbox}"))
        node.parent.replace(node, parts)


_STYLES = {
    **dict.fromkeys(["theorem", "lemma", "proposition", "corollary"], "result"),
    **{"definition": "definition", "tip": "definition", "erratum": "erratum"},
    **{"exercise": "exercise", "book-proof": "quiet", "solution": "quiet"},
    **{"question": "question", "route": "quiet"},
}


def setup(app: Sphinx) -> None:
    app.add_post_transform(Paper)
    app.connect("doctree-resolved", _arrange, priority=900)
