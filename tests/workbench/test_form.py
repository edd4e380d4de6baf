"""The form's text: values, links from strangers, the page's limits, and the copied Python."""

import ast
import base64
import json

import pytest
from workbench.declarations import flow

SIS = {
    "name": "SIS", "compartments": ["S", "I"], "infected": ["I"], "groups": 1, "symbols": {},
    "parameters": {"N": [100], "b": [0.02]}, "closed": {"N": ["S", "I"]}, "environment": {},
    "flows": [flow("S", "I", "b * S * I"), flow("I", "S", "I")], "moves": [], "noise": [],
    "period": None, "calculus": "ito", "correlation_time": 0,
    "start": {"I": [10]}, "t_end": 20, "scheme": "positive", "dt": None,
}  # fmt: skip
#: A link as the page first wrote it, before base64. Links that readers hold must keep opening.
FORM = {
    "version": 1, "name": "SIS", "groups": "1",
    "compartments": [
        {"name": "S", "infected": False, "closed": "N", "start": ""},
        {"name": "I", "infected": True, "closed": "N", "start": "10"},
    ],
    "flows": [flow("S", "I", "b * S * I", ""), flow("I", "S", "I", "")],
    "moves": [], "noise": [], "environment": [],
    "values": [{"name": "N", "text": "100"}, {"name": "b", "text": "0.02"}],
    "sliders": [], "symbols": [], "period": "", "calculus": "ito", "correlation_time": "",
    "t_end": "20", "dt": "", "scheme": "positive", "show": ["I"], "seed": 1, "log": False,
}  # fmt: skip
JUDGE = """return links.map((link) => {
    try {
        const { mistake, python } = verdictOn(readLink(link));
        const { message = "taken", field } = mistake ?? {};
        return { message, field, python, beyond: mistake instanceof Beyond };
    } catch (error) {
        if (error instanceof Damaged) return { message: error.message };
        throw error;
    }
});"""


def encoded(text, kind="model"):
    return f"#{kind}-{base64.urlsafe_b64encode(text.encode()).decode().rstrip('=')}"


def link(rate=None, values=(), **changes):
    form = FORM | changes
    if rate:
        form["flows"] = [flow("S", "I", rate, ""), FORM["flows"][1]]
    form["values"] = [{"name": name, "text": text} for name, text in values] + FORM["values"]
    return encoded(json.dumps(form))


def test_a_stored_link_is_the_form_of_its_model(js):
    body = "return [readLink(link), formOfExplorer(SIS)];"
    assert js(body, link=link(), SIS=SIS) == [FORM, FORM]


def test_a_value_is_read_or_refused(js):
    schedule = {"times": [0, 5], "values": [1, [2, 3]], "period": 7}
    cases = [
        ("1/30", 1, 1 / 30), ("0,05", 1, 0.05), ("−1e-3", 1, -0.001), ("-2**2", 1, -4),
        ("[[1, 2], [3, 1/4]]", 2, [[1, 2], [3, 0.25]]),
        ("Schedule([0, 5], [1, [2, 3]], period=7)", 2, schedule),
        *((text, 1, None) for text in ("1,000", "1 2", "t", "b", "[1,,2]", "Schedule(1, 2)", "1;")),
        ("10,20", 2, None), ("[" * 5000, 1, None), ("-" * 19000 + "1", 1, None),
    ]  # fmt: skip
    body = """return cases.map(([text, groups]) => {
        try { return readValue(valueText(readValue(text, groups))); }
        catch (error) { if (error instanceof Mistake) return null; throw error; }
    });"""
    assert js(body, cases=cases) == [value for _, _, value in cases]


def test_a_link_past_the_limits_is_refused(js):
    nested = "S * " + "(C @ " * 12 + "I" + ")" * 12
    chained = "S * I * " + "(0 < " * 30 + "I" + " < 9)" * 30
    weather = {"name": "Y", "kind": "OrnsteinUhlenbeck", "setting": "1", "off": "", "shared": True}
    cases = {
        link(name="x" * 80_000): "longer than 100,000",
        link()[:-9]: "cut short",
        encoded("[" * 30_000 + "]" * 30_000): "version",
        encoded('{"model": {"flows": 7}}', "explorer"): "damaged",
        link(flows=FORM["flows"] * 31): "at most 60 rows",
        link(groups=2): "its groups is not one line",
        link(seed=-1): "seed",
        link(symbols=[{"name": "b", "tex": r"\href{javascript:x}{b}"}]): "simple symbol",
        link("S * I" + " " * 2000): "at most 2,000",
        link("(" * 900 + "S" + ")" * 900): "cannot be read",
        link("-" * 1900 + "S"): "too large",
        link(chained): "too large",
        link(nested, [("C", "1")], groups="20"): "take too long",
        link("S * I * exp(min(Y * I, 1))", groups="20", environment=[weather]): "take too long",
        link(groups="1e9"): "more than 20 groups",
        link("constructor * S * I", [("constructor", "1")]): "reserves the name",
        link("__proto__ * S * I", [("__proto__", "1")]): "reserves the name",
        link(values=[("b", "Schedule([0, 1e-9], [1, 2], period=2e-9)")]): "too often",
    }
    for found, expected in zip(js(JUDGE, links=list(cases)), cases.values(), strict=True):
        assert expected in found["message"]


def test_a_model_beyond_the_page_has_python_that_takes_it(js):
    (found,) = js(JUDGE, links=[link(groups="21")])
    printed, names = [], {}
    exec(found["python"].partition("\nstart = ")[0], {"print": printed.append}, names)
    assert found["beyond"] and found["field"] == "groups" and names["model"].groups == 21
    assert float(printed[0].removeprefix("r0 = ")) == pytest.approx(2)


def test_a_strangers_text_stays_text_in_python(js):
    text = "\"'); import os #\\\u2028\u202e{x}\t$&<b>"
    noise = flow("S", text, text, text) | {"motion": text, "shared": True}
    compartments = [*FORM["compartments"], FORM["compartments"][1] | {"name": text}]
    values = [(name, "1") for name in ("import", "os", "x")]
    links = [link(name=text, noise=[noise], compartments=compartments, values=values, show=[text])]
    (found,) = js(JUDGE, links=links)
    nodes = list(ast.walk(ast.parse(found["python"])))
    assert sum(isinstance(node, ast.Constant) and node.value == text for node in nodes) == 10
    assert sum(isinstance(node, ast.Import) for node in nodes) == 1
    assert found["python"].replace("\n", "").isprintable()


def test_a_mistake_is_put_in_its_own_field(js):
    twice = [*FORM["compartments"], FORM["compartments"][0]]
    cases = {
        link("b * S * i"): ("parameters.i", "Did you mean 'I'?"),
        link("b * S * omega *"): ("flows.0.rate", "cannot be read"),
        link("lambda * S * I"): ("flows.0.rate", "Python reserves it"),
        link(values=[("b", "-1")]): ("parameters.b", "zero or more"),
        link(values=[("N", "5")]): ("compartments.1.start", "does not fit"),
        link(values=[("N", "50.5")], scheme="gillespie"): ("parameters.N", "whole"),
        link(compartments=twice): ("compartments.2.name", "already taken"),
        link(t_end=""): ("t_end", "above zero"),
    }
    for found, (field, words) in zip(js(JUDGE, links=list(cases)), cases.values(), strict=True):
        assert found["field"] == field and words in found["message"]


def test_a_threshold_is_shown_only_if_python_gives_it(js):
    people = [
        {"name": name, "infected": name in "IJ", "closed": "", "start": "1"} for name in "SIRJ"
    ]
    ends = [("", "S", "2"), ("S", "I", "S * I"), ("I", "R", "I"), ("R", "J", "R * J")]
    ends += [("S", "", "S"), ("R", "", "R"), ("J", "", "J")]
    cases = {
        link(flows=FORM["flows"][:1]): {"why": "some infected people never stop being infected"},
        link("(1 + 1.1 * cos(2 * pi * t)) * b * S * I", period="1"): {
            "why": "a rate is negative while the infected are few"
        },
        # Only the recovered catch the second strain. They are absent, but have not died out.
        link(compartments=people, flows=[flow(*each, "") for each in ends]): {
            "values": [pytest.approx(2)]
        },
    }
    body = """return links.map((link) => {
        const spec = specification(verdictOn(readLink(link)).picture);
        const [side] = new Scene(spec, initialChoices(spec)).sides;
        for (const _ of side.read(false));
        return side.readings.r0;
    });"""
    assert js(body, links=list(cases)) == list(cases.values())
