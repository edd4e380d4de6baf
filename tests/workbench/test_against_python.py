"""The page takes, refuses and computes what Python does."""

import json
import re
import warnings
from collections import Counter

import numpy as np
import pytest
from workbench.declarations import model_of, random_declaration, spoiled

import epilib as ep
from epilib.declaration.expressions import parse
from epilib.explorers.declaration import declaration
from epilib.explorers.settings import Settings

# Each kind of message, by words that Python's and the page's have in common.
KINDS = [
    "already taken", r"'\^' is not", "delays are not", "never reached",
    "stands for its present value", "the function '.*' is unknown", "is no function here",
    "one value\\.", "two or more values", "jumps of a compartment", "keep it below 1e308",
    "cannot be read|cannot stand in a rate|is not supported in a rate",
    "too large", "need not be zero", "square-root",
    "must go from an uninfected", "other infected compartments", "proportional to each end",
    "compartments are the same", "the compartment '.*' is unknown", "it changes S",
    "both shared and not", "do not share one tally", "the uninfected ones too", "is a fixed size",
    "holds no matrix", "a matrix changes in a way", "has shape", "times must start at 0",
    "one value for each of", "later than the last time", "name no motion", "cannot hold t",
    "square matrix", "sums? to", "differ by group",
    "the parameter '.*' is unknown", "period must be one number", "Schedule that does not repeat",
    "whole number of such periods", "does not repeat after", "applies to one noise",
    "time must be one number", "demographic noise only", "cannot follow an Ornstein",
    "needs whole people|people must be whole", "start gives|start does not fit",
    "give a finite number|no stationary law|negative or infinite",
    "Movement can change",
    "grows without bound|Nothing fixes|seasons of their own",
]  # fmt: skip
VERDICTS = """return cases.map((given) => {
    const form = readLink(new URL(writeLink(formOfExplorer(given), "file:///page")).hash);
    const { model, mistake, picture, python, warnings: notes } = verdictOn(form);
    const { declaration, settings, warnings } = model ?? {};
    const found = { declaration, settings, warnings, python, notes };
    if (mistake) return { ...found, mistake: mistake.message, field: mistake.field };
    if (!compute) return found;
    const spec = specification(picture);
    const [side] = new Scene(spec, initialChoices(spec)).sides;
    for (const _ of side.read(false));
    return { ...found, readings: side.readings, cautions: side.cautions };
});"""


def kind(message):
    return next((words for words in KINDS if re.search(words, message)), message)


def as_json(value):
    return json.loads(json.dumps(value))


def random_text(rng, depth=0):
    """Return an expression that is often valid, with few brackets, so that precedence matters."""
    atoms = ["S", "b", "µ", "t", "pi", "2", "0.5", "1e-3", ".5", "1_0", "3.", "this", "true"]
    if depth > 3 or rng.random() < 0.25:
        return rng.choice(atoms)
    first, second = (random_text(rng, depth + 1) for _ in range(2))
    sign = rng.choice(2 * ["+", "-", "*", "/", "**"] + ["@", "<", "<=", ">", ">=", "==", "!="])
    usual = [f"{first} {sign} {second}"] * 5 + [f"{first}{sign}{second}", f"({first})"]
    calls = [f"-{first}", f"+{first}", f"exp({first})", f"min({first}, {second}, 1)"]
    return rng.choice(usual + calls)


def check_rates(js, rng, count):
    declared = ("S", "b", "μ", "this", "true")
    texts = [str(random_text(rng)) for _ in range(count)]
    for i in range(0, count, 2):  # a slip of the finger
        at, slip = rng.integers(len(texts[i]) + 1), rng.choice([*"()[],;.^%=!&|?:'$ 0e_−", ""])
        texts[i] = texts[i][:at] + slip + texts[i][at + rng.integers(2) :]
    body = """return texts.map((text) => {
        try { return { tree: parse(text, declared) }; }
        catch (error) { if (error instanceof Mistake) return null; throw error; }
    });"""
    for text, ours in zip(texts, js(body, texts=texts, declared=declared), strict=True):
        try:
            theirs = {"tree": as_json(parse(text, declared))}
        except ValueError:
            theirs = None
        # Python alone takes a comma before a closing bracket, and numbers in other bases.
        assert ours == theirs or (not ours and re.search(r",\s*\)|0[box]", text)), text


def test_a_rate_has_pythons_tree_or_both_refuse_it(js):
    check_rates(js, np.random.default_rng(1), 1500)


def check_verdict(given, ours):
    """Return the kind of the refusal, or "taken"."""
    try:
        model, warned = model_of(given)
        with warnings.catch_warnings(action="ignore"):
            settings = Settings(model, given["start"], given["t_end"], None, given["scheme"])
    except ValueError as error:
        assert kind(ours.get("mistake", "taken")) == kind(str(error)), (error, ours.get("mistake"))
        assert ours["field"] and "undefined" not in ours["field"]
        return kind(str(error))
    assert "mistake" not in ours, ours["mistake"]
    assert ours["declaration"] == as_json(declaration(model))
    assert ours["settings"] == {"dates": {}, "periods": {}} | as_json(settings.as_json())
    assert {kind(each["message"]) for each in ours["warnings"]} == set(map(kind, warned))
    return "taken"


def test_a_declaration_gets_pythons_verdict(js):
    rng = np.random.default_rng(2)
    cases = [spoiled(random_declaration(rng), rng) for _ in range(300)]
    found = js(VERDICTS, cases=cases, compute=False)
    verdicts = Counter(map(check_verdict, cases, found))
    assert verdicts["taken"] > 20 and len(verdicts) > 35


def copied(python):
    """Run a copied cell up to its simulation. Return its model, what it prints and any warnings."""
    printed, names = [], {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        exec(python.partition("\nstart = ")[0], {"print": printed.append}, names)
    return names["model"], printed, [str(warning.message) for warning in caught]


def check_thresholds(given, ours):
    """Return how many numbers the page shows. The copied cell must print each of them."""
    if "mistake" in ours:
        return 0
    readings, python = ours["readings"], ours["python"]
    if "lambda" not in readings:  # it would be simulated
        python = python.replace(", ep.lyapunov_exponent", "")
    model, printed, warned = copied(python)
    assert model == model_of(given)[0]
    count = 0
    for name, function in {"r0": "r0", "r0_stochastic": "r0_stochastic", "lambda": "lya"}.items():
        lines = [line for line in printed if re.match(rf"{function}(punov_exponent)?\b", line)]
        reading = readings.get(name, {"why": None})
        if "why" in reading:
            # The page gives no number where Python's is for a population that has died out.
            is_refused = any(": " in line for line in lines)
            assert is_refused or not lines or "dies out" in str(warned), (reading, lines)
            continue
        assert not any(": " in line for line in lines), (reading, lines)
        theirs = [float(re.split(" = | is ", line)[-1].split()[0]) for line in lines]
        shown = reading.get("values", [reading.get("value")])
        assert shown == pytest.approx(theirs, rel=1e-3 if name == "lambda" else 5e-5, abs=1e-4)
        count += len(shown)
    if count and warned:
        assert ours["cautions"] or ours["notes"], warned
    return count


def test_the_copied_cell_prints_every_number_that_the_page_shows(js):
    rng = np.random.default_rng(3)
    cases = [random_declaration(rng) for _ in range(50)]
    found = js(VERDICTS, cases=cases, compute=True)
    assert sum(map(check_thresholds, cases, found)) > 40


@pytest.mark.filterwarnings("ignore:This is the reproduction number of the rates averaged")
def test_a_simulated_exponent_and_the_whole_cell(js):
    rng = np.random.default_rng(4)
    given = random_declaration(rng) | {
        "groups": 2, "moves": [], "noise": [], "closed": {"N": ["S", "I", "R"]}, "period": None,
        "flows": [
            {"source": "S", "target": "I", "rate": "S * ((Z * A + (1 - Z) * B) @ I)", "tally": "C"},
            {"source": "I", "target": "S", "rate": "I", "tally": None},
        ],
        "parameters": {"N": [1, 1], "A": [[0, 4], [0.1, 0]], "B": [[0, 0.1], [4, 0]]},
        "environment": {"Z": {"kind": "Switching", "on": 2, "off": 2, "shared": True}},
        "start": {"I": [0.1, 0.1]}, "correlation_time": 0,
    }  # fmt: skip
    python, ours = js(
        """const { picture, python } = verdictOn(formOfExplorer(given));
        const spec = specification(picture);
        const [side] = new Scene(spec, initialChoices(spec)).sides;
        for (const _ of side.read(true));
        return [python, side.readings.lambda];""",
        given=given,
    )
    names = {}
    exec(python, names)
    theirs = ep.lyapunov_exponent(names["model"])
    assert abs(ours["value"] - theirs.value) < 4 * np.hypot(ours["stderr"], theirs.stderr)
    assert ours["stderr"] > 0 and names["run"]["C"].shape[::2] == (200, 2)
