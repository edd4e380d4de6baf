"""Each problem's answer, against a second solution from the values as they are printed."""

import inspect
import os
import re
from importlib import import_module

import first_parts
import numpy as np
import pytest
import solutions

import epilib as ep
from tools import ToolError
from tools.homework import projects
from tools.homework.chapters import CHAPTERS, assignment
from tools.homework.markup import tex
from tools.homework.problem import Draw, Variant, accepted, set_problem, suitable
from tools.notebooks.pages import pages

SEEDS = int(os.environ.get("HOMEWORK_SEEDS", "10"))
MODULES = [import_module(f"tools.homework.chapters.ch{chapter:02}") for chapter in CHAPTERS]
RECIPES = [recipe for module in MODULES for recipe in module.PROBLEMS]


def read(text):
    """Return the number, vector or matrix that a student sees."""
    rows = [re.findall(r"-?[\d.]+", row) for row in text.split(r"\\")]
    assert all(len(re.sub(r"\D", "", x).strip("0")) <= 3 for row in rows for x in row)
    return np.array(rows, dtype=float).squeeze()[()]


def printed(given):
    return {re.sub(r"[\\_^() ]", "", name): read(tex(value)) for name, value in given.items()}


def check_steps(steps, v):
    """Check the intermediate values that several keys share, and that the others are numbers."""
    assert steps
    assert all(np.isfinite(value).all() for value in steps.values())
    if np.ndim(v.get("beta")) < 2:
        return
    S0 = v["N"] if "N" in v else v["A"] / v["dS"]
    exits, g = v.get("m", v.get("gamma")), v.get("sigma", 0) * S0
    F = solutions.jacobian(S0, v["beta"], exits)
    K = np.diag(S0) @ v["beta"] / exits
    for name, value in {"S^0": S0, "g": g, "F": F, "s(F)": solutions.s(F), "K": K}.items():
        assert steps.get(f"${name}$", value) == pytest.approx(value), name


def test_every_chapter_has_three_problems():
    assert {page.number for page in pages()} - {None} <= set(CHAPTERS)
    assert all(len(module.PROBLEMS) >= 3 for module in MODULES)
    assert len({recipe.__name__ for recipe in RECIPES}) == len(RECIPES)


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: recipe.__name__)
def test_each_variant_shows_its_lesson_and_accepts_only_a_right_method(recipe):
    solve = getattr(solutions, recipe.__name__)
    for seed in range(SEEDS):
        (variant,) = set_problem("H", recipe, f"seed {seed}", 1).variants
        values = printed(variant.given)
        if "lambda" not in values:  # which cannot name an argument
            assert list(values) == list(inspect.signature(solve).parameters)
        answer = solve(*values.values())
        assert variant.answer == pytest.approx(answer, rel=1e-4), values
        check = getattr(first_parts, recipe.__name__)(answer, **values)
        assert variant.check == pytest.approx(check, rel=3e-4), values
        _, low, high = map(float, accepted(variant.check))
        assert low <= float(f"{check:.3g}") <= high
        assert high - low < 0.025 * abs(check)
        check_steps(variant.steps, values)
        shown, low, high = map(float, accepted(variant.answer))
        for right in (shown, float(f"{answer:.3g}"), 0.9902 * answer, 1.0098 * answer):
            assert low <= right <= high
        assert high - low < 0.025 * abs(answer)
        assert len(variant.slips) >= 2
        for slip in variant.slips.values():
            assert np.isfinite(slip)
            assert not low <= float(f"{slip:.3g}") <= high


@pytest.mark.parametrize(
    ("name", "slip"),
    [
        ("stochastic_number", lambda v: v | {"sigma": 0 * v["sigma"]}),
        ("median_outbreak", lambda v: v | {"sigma": 1e-9}),
        ("early_share", lambda v: v | {"beta": v["beta"].T}),
        ("two_places", lambda v: v | {"M": v["M"].T}),
        ("tree_weights", lambda v: {"omega": v["omega"].T}),
    ],
)
def test_the_slips_in_the_key_are_those_that_a_student_makes(name, slip, monkeypatch):
    monkeypatch.setattr(solutions, "number", float)  # a slip may land on the threshold
    recipe = next(recipe for recipe in RECIPES if recipe.__name__ == name)
    for variant in set_problem("H", recipe, "slips", 4).variants:
        wrong = getattr(solutions, name)(**slip(printed(variant.given)))
        assert pytest.approx(wrong) in list(variant.slips.values())


def test_the_library_call_that_the_key_suggests_gives_its_log_likelihood():
    (variant,) = set_problem("H", MODULES[13].likelihood_with_a_gap, "gap", 1).variants
    N, beta, gamma, first, _, (y1, y3, y4) = printed(variant.given).values()
    model = ep.multigroup_sis(size=N, beta=beta, recovery=gamma)
    found = ep.log_likelihood(model, {"I": first}, ep.Counts([1, 2, 3, 4], [y1, None, y3, y4]))
    assert found.value == pytest.approx(variant.answer)


def test_a_student_keeps_the_same_problems_when_the_class_grows():
    small, large, other = (assignment(3, *each) for each in (("a", 5), ("a", 40), ("b", 5)))
    for few, many, rest in zip(small.problems, large.problems, other.problems, strict=True):
        assert few.variants == many.variants[:5]
        assert few.variants != rest.variants
        assert len({str(variant.given) for variant in many.variants}) == 40


def test_no_variant_is_repeated_when_they_are_scarce():
    def die(draw):
        """Title.

        Statement.

        (a) Check. Key: So.

        (b) Compute. Key: So.

        (c) Interpret. Key: So.
        """
        x = draw.whole(1, 8)
        return Variant({"x": x}, 1, 1, {}, {}, lesson=x <= 6)

    assert sorted(v.given["x"] for v in set_problem("H", die, "s", 6).variants) == [*range(1, 7)]
    with pytest.raises(ToolError, match="die ran out of suitable numbers"):
        set_problem("H", die, "s", 7)


def test_a_problem_without_its_parts_is_refused():
    def bare(draw):
        """Title.

        Statement.

        Method.
        """

    with pytest.raises(ToolError, match=r"bare needs .* the parts \(a\)"):
        set_problem("H", bare, "s", 1)


def test_problems_that_need_a_computer_say_so(set_work):
    problems = [problem for work in set_work.values() for problem in work.problems]
    beyond_a_calculator = r"Bessel|Chapter 9 can|numerically|Iterate|Solve the eq|`ep\.(?!Move)"
    for problem in problems:
        text = " ".join(f"{part.question} {part.key}" for part in problem.parts)
        assert problem.needs_computer or not re.search(beyond_a_calculator, text), problem.label
    assert {"H9.1", "H9.2"} < {p.label for p in problems if "needs a computer" in p.heading}


def test_a_seed_draws_the_same_numbers_on_every_machine():
    assert Draw("é", "relapse", 1)(0, 1, 3).tolist() == [0.24, 0.94, 0.99]


def test_the_checks_in_the_marking_guides():
    given, checks = suitable(projects.audit, Draw("guides"))
    v = printed(given)
    R0, R0S, rate, paper, true = checks.values()
    assert R0S < 1 < R0
    assert rate == pytest.approx(solutions.exponent_with_shared_noise(**v))
    S0 = v["A"] / v["dS"]
    g = solutions.noise_for_the_first_group(*list(v.values())[:4], 0)
    assert paper * S0[0] == pytest.approx(g, rel=1e-4)
    Q = solutions.jacobian(S0, v["beta"], v["m"] + [(true * S0[0]) ** 2 / 2, 0])
    assert abs(solutions.two_groups(Q, (true * S0[0]) ** 2)[1]) < 1e-4

    given, checks = suitable(projects.closure, Draw("guides"))
    N, C, R0, gamma, theta = printed(given).values()
    q, never, _, always = checks.values()
    C = (C + (C * N[:, None]).T / N[:, None]) / 2
    assert q * solutions.s(C) / gamma == pytest.approx(R0)
    for z, contacts in ((never, C), (always, C - np.diag([theta * C[0, 0], 0, 0]))):
        assert min(z) > 0.05
        assert z == pytest.approx(1 - np.exp(-q * contacts @ z / gamma))

    given, checks = suitable(projects.recovery, Draw("guides"))
    N, beta, gamma, sigma = printed(given).values()
    F = beta * N - gamma
    expected = [beta * N / gamma, F / beta, F - (sigma * N) ** 2 / 2, np.sqrt(2 * F) / N]
    assert np.hstack(list(checks.values())) == pytest.approx(expected, rel=1e-4)
