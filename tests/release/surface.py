"""What a release promises, read from the library and from a built site.

`v1/` holds what these functions returned at df29d47, and `v2/` what they and `general.py` did at
d7c5e88. Never write one again from later code: a new release adds a folder of its own.
"""

import inspect
import json
import re
import warnings
from html.parser import HTMLParser
from pathlib import Path

import numpy as np

import epilib as ep

SIR = ep.multigroup_sir(
    influx=[100, 300], beta=[[0.1, 0.2], [0.1, 1 / 30]], death_s=[2, 3], death_i=[2, 5],
    death_r=[3, 5], disease_death=1, recovery=1, sigma=[0.03, 0.02],
)  # fmt: skip
SEIR = ep.multigroup_seir(
    influx=[100, 300], beta=[[0.1, 0.2], [0.3, 0.4]], death_s=[2, 3], death_e=[3, 5],
    death_i=[3, 5], progression=1, recovery=1, sigma=0.5,
)  # fmt: skip
SIS = ep.multigroup_sis(
    size=[100, 120], beta=[[0.02, 0.005], [0.004, 0.015]], recovery=[1, 1.2], sigma=0.005
)
# Names that later releases give a meaning, contacts that share their ends, shedding and culling.
OWN = ep.Model(
    compartments=["S", "V", "I", "W"],
    infected=["I", "W"],
    parameters={
        "C": [[2, 9, 0], [1, 3, 2], [4, 0, 1]], "N": [100, 900, 300], "pi": [0, 0.2, 0.5], "t": 0.5,
        "period": 2, "environment": 0.003, "exp": 0.3, "sigma": [0.001, 0, 0.002],
    },
    flows=[
        ep.Flow(None, "S", "(1 - pi) * t * N"),
        ep.Flow(None, "V", "pi * t * N"),
        ep.Flow("V", "I", "exp * V * ((C / N) @ I)"),
        ep.Flow("S", "I", "S * ((C / N) @ I)"),
        ep.Flow("S", None, "environment * W * S / 10"),
        ep.Flow("S", "I", "environment * W * S"),
        ep.Flow("I", "V", "I / period"),
        ep.Flow(None, "W", "exp * I"),
        *(ep.Flow(name, None, f"t * {name}") for name in "SVIW"),
    ],
    noise=[ep.Noise("S", "I", "sigma * S * I", shared=False)],
)  # fmt: skip
MODELS = {
    "sir": SIR,
    "three noises": SIR.replace(sigma_i=0.5, sigma_r=[0.3, 0]),
    "correlated": SIR.replace(correlation_time=0.2),
    "seir": SEIR,
    "stratonovich seir": SEIR.replace(calculus="stratonovich"),
    "sis": SIS,
    "stratonovich sis": SIS.replace(calculus="stratonovich"),
    "correlated sis": SIS.replace(correlation_time=0.5, sigma=[0, 0.005]),
    "one group": ep.vital_sir(beta=2, mu=0.6, gamma=0.2, sigma_s=0.1, sigma_i=0.3, sigma_r=0.2),
    "own": OWN,
    "correlated own": OWN.replace(correlation_time=0.3),
}
CASES = [
    (name, scheme)
    for name in MODELS
    for scheme in ("positive", "euler", "milstein")
    if (name, scheme) != ("three noises", "milstein")
]


def seeded_run(name, scheme):
    model = MODELS[name]
    start = {"I": 0.1 if name == "one group" else 5}
    how = {"dt": 0.002, "paths": 34, "seed": 7, "save_at": [0.0031, 0.0035, 0.5, 1]}
    return ep.simulate(model, start, 1, scheme=scheme, **how)


def seeded_paths(name, scheme):
    """The first and the last path, which are in different blocks of the simulator."""
    with warnings.catch_warnings(action="error"):
        run = seeded_run(name, scheme)
    return np.array([run[c][[0, -1]] for c in run.model.compartments])


def released(release, name):
    return json.loads(
        (Path(__file__).parent / release / f"{name}.json").read_text(encoding="utf-8")
    )


def arguments(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


class _Ids(HTMLParser):
    def __init__(self):
        super().__init__()
        self.ids = set()

    def handle_starttag(self, tag, attributes):
        self.ids.add(dict(attributes).get("id"))


def anchors(html):
    parser = _Ids()
    parser.feed(html[html.index("<article") : html.rindex("</article>")])
    return parser.ids - {None}


def explorers(html):
    """For each explorer's name in a link, what the rest of the link refers to."""
    found = re.search(r'widget-state\+json">(.*?)</script>', html, re.DOTALL)
    widgets = json.loads(found[1])["state"].values() if found else ()
    return {
        spec["id"]: {
            "presets": [preset["changes"] for preset in spec["presets"]],
            "menus": [[option["label"] for option in menu["options"]] for menu in spec["menus"]],
            "sliders": {s["key"]: [s["low"], s["high"]] for s in spec["sliders"]},
            "views": spec["views"],
        }
        for widget in widgets
        if (spec := widget["state"].get("spec"))
    }
