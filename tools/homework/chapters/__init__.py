"""The problems. Each chapter's module has its topic as its docstring, and lists its `PROBLEMS`."""

import operator
from dataclasses import dataclass
from importlib import import_module

from ..problem import Problem, Variant, set_problem

CHAPTERS = range(1, 16)


@dataclass(frozen=True)
class Assignment:
    """A chapter's problems, for a class."""

    title: str
    problems: list[Problem]

    def students(self) -> list[tuple[int, tuple[Variant, ...]]]:
        """Return each student's number, with their variant of each problem."""
        variants = (problem.variants for problem in self.problems)
        return list(enumerate(zip(*variants, strict=True), 1))

    def redrawn(self) -> list[str]:
        """Return the labels of the problems in which some first variant was replaced."""
        return [
            problem.label
            for problem in self.problems
            if any(map(operator.is_not, problem.variants, problem.first_drawn))
        ]


def assignment(chapter: int, seed: str, students: int) -> Assignment:
    module = import_module(f".ch{chapter:02}", __name__)
    problems = [
        set_problem(f"H{chapter}.{number}", recipe, seed, students)
        for number, recipe in enumerate(module.PROBLEMS, 1)
    ]
    topic = " ".join(str(module.__doc__).split()).removesuffix(".")
    return Assignment(f"Homework {chapter}: {topic}", problems)
