"""A book of two short pages with one of everything, built by a copy of the project's tools."""

import os
import shutil
import subprocess
import sys

import nbformat
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools import ROOT
from tools.notebooks.execution import KERNEL
from tools.site import assets

LABELS = ["x</SCRIPT><b>bold", "<!--<script>"]
OPENING = r"""(ch-one)=
# One

:::{admonition} First reading
:class: route
Read it all. It is 45 % shorter than before, and $12$ % is proof.
:::

By {prf:ref}`thm-far`, {eq}`eq-far`, {eq}`eq-near` and {ref}`Fatou's lemma <tool-fatou>` it is
{term}`positive recurrent`, as {cite:t}`mao1997` has it. See {ref}`q-one`.

$$ y = 2 $$ (eq-near)

## Itô's formula

It has a correction.

## Thresholds

All depends on $\mathcal{R}_0$.

```{literalinclude} ../epilib/reference.py
:pyobject: r0
```"""
QUESTION = """:::{question}
:label: q-one
Is $x > 1$ enough?

- [ ] Yes, since $1 < x$.
  > Noise can end it.
- [x] No.
  > See {prf:ref}`thm-far`.
- [ ] Only in *one* group.
  > Groups do not matter here.
:::"""
APPENDIX = r"""# Toolbox

:::{prf:theorem} Far away
:label: thm-far
The mean of $X$ is finite, by {eq}`eq-far`.
:::

$$ z = 3 $$ (eq-far)

(tool-fatou)=
## Fatou's lemma

Mass can escape in the limit.

*Why.* It goes to infinity.

## Glossary

:::{glossary}
positive recurrent
  It comes back in finite mean time, if $R_0^S > 1$.
:::
"""
EXPLORER = f"""import epilib as ep
from epilib import plots
from epilib.explorers import Slider, explore

LABELS = {LABELS!r}
model = ep.multigroup_sis(size=[100, 120], beta=0.01, recovery=1, sigma=0.002)
sliders = {{f"sigma[{{k}}]": Slider(0, 0.01, label=label) for k, label in enumerate(LABELS)}}
explore(model, {{"I": 10}}, t_end=1, sliders=sliders)"""
TABLE = """rows = [{"name": label, "$R_0$": -2.5, "share": 0.25} for label in LABELS]
plots.table(rows, {"share": ".0%"})"""
CHECKS = """check_one = ep.SelfCheck(lambda: 2 / 0.8, hint=f'Try "{LABELS[0]}".')
check_two = ep.SelfCheck(lambda: [0.5, -1], atol=0.1)"""

DECK = r"""# One lesson

Is S<I, or <b>bold</b>?

(own)=
## A derivation of $\mathfrak{x}$

First, by {prf:ref}`thm-far`,

. . .

$$ x = 1 $$

:::{answer}
So it is $2$.
:::

## Far

:::{show} eq-far
:::

:::{show} thm-far
:::

:::{notes}
Say it, with $y$.
:::

## A vote

:::{show} q-one
:::

## Live

:::{show} fig-one
:::

# Spare slides

## An exercise

:::{show} ex-one
:::
"""


def cells():
    look = {
        "figure": {"name": "fig-one", "caption": "Two groups."},
        "image": {"alt": f"Two paths, {LABELS[0]}"},
    }
    return [
        new_markdown_cell(OPENING),
        new_markdown_cell(QUESTION),
        new_code_cell(EXPLORER, metadata={"mystnb": look}),
        new_code_cell(TABLE),
        new_code_cell('plots.table([{f"the mean of $σ_{k}$": 1e4 / k for k in range(1, 8)}])'),
        new_markdown_cell(":::{exercise} Divide\n:label: ex-one\nFind them.\n:::"),
        new_code_cell(CHECKS, metadata={"tags": ["self-check", "hide-input"]}),
        new_markdown_cell("```{solution-start} ex-one\n:class: dropdown\n```"),
        new_code_cell("check_one(2.5)"),
        new_markdown_cell("```{solution-end}\n```"),
    ]


def write(folder):
    for name in ("tools", "book/_static", "book/_latex"):
        shutil.copytree(ROOT / name, folder / name, dirs_exist_ok=True)
    for name in ("_config.yml", "pyproject.toml", "book/references.bib"):
        shutil.copy(ROOT / name, folder / name)
    # For the wheel. The notebook runs elsewhere, and so imports the installed library.
    shutil.copytree(ROOT / "epilib", folder / "epilib", dirs_exist_ok=True)
    for package in map(assets.package, assets.PACKAGES):
        copy = folder / package.relative_to(ROOT)
        shutil.copytree(package, copy, copy_function=_link, dirs_exist_ok=True)
    texts = {
        "intro": "# Start\n\nA sample.",
        "toolbox": APPENDIX,
        "lecture": "# Lecture",
        "bibliography": "(bibliography)=\n# Bibliography\n\n```{bibliography}\n```",
    }
    for name, text in texts.items():
        (folder / "book" / f"{name}.md").write_text(text, encoding="utf-8")
    (folder / "book" / "slides").mkdir(exist_ok=True)
    (folder / "book" / "slides" / "01-one.md").write_text(DECK, encoding="utf-8")
    notebook = new_notebook(cells=cells(), metadata={"kernelspec": KERNEL})
    nbformat.write(notebook, folder / "book" / "01-one.ipynb")
    parts = [
        {"caption": "Chapters", "numbered": 2, "chapters": [{"file": "book/01-one"}]},
        {"caption": "More", "chapters": [{"file": f"book/{name}"} for name in list(texts)[1:]]},
    ]
    toc = {"format": "jb-book", "root": "book/intro", "parts": parts}
    (folder / "_toc.yml").write_text(yaml.safe_dump(toc), encoding="utf-8")


def _link(source, target):
    try:
        os.link(source, target)
    except OSError:
        if not os.path.exists(target):
            shutil.copy(source, target)


def run(folder, *command, **settings):
    env = os.environ | {"BOOK_NO_VENV": "1", **settings}
    subprocess.run([sys.executable, "-m", "tools", *command], cwd=folder, env=env, check=True)
