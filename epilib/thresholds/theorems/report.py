"""What the theorem checker returns. Each family's module supplies `theorems(model, exponent)`."""

import operator
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.reproduction import classes
from ...solvers.estimates import Estimate
from .titles import IN_THE_BOOK
from .typeset import html

_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Hypothesis:
    """One condition, `left` `relation` `right`, in words (`statement`) and in numbers.

    `relation` is one of ``<  <=  =  >=  >``. Sides that differ by rounding alone count as equal.
    A simulated `left` has a `stderr`, and must clear `right` by three of them. `found`
    says in words what the model has, where two numbers would not.
    """

    statement: str
    left: float
    relation: str
    right: float
    stderr: float = 0.0
    found: str = ""

    @property
    def _is_tied(self) -> bool:
        """Whether the two sides are within rounding, or three standard errors, of each other."""
        margin = 3 * self.stderr + 1e-12 * min(abs(self.left), abs(self.right))
        return abs(self.left - self.right) <= margin

    @property
    def holds(self) -> bool:
        """Whether the condition is met."""
        if self._is_tied:
            return "=" in self.relation and not self.stderr
        return self.relation != "=" and bool(_RELATIONS[self.relation](self.left, self.right))

    def _cells(self) -> tuple[str, str, str]:
        """Return a row of the report: the condition, what the model has, and the verdict."""
        left = f"{self.left:.5g}"
        if self.stderr:
            spec = ".3f" if self.stderr >= 5e-4 else ""
            left = format(Estimate(self.left, self.stderr, "simulation"), spec)
        verb = "is below" if self.left < self.right else "is above"
        if self._is_tied:
            verb = "cannot be told from" if self.stderr else "equals"
        sides = self.found or f"{left} {verb} {self.right:.5g}"
        return self.statement, sides, "holds" if self.holds else "fails"


def in_every_group(statement: str, left: ArrayLike, relation: str, right: ArrayLike) -> Hypothesis:
    """Return a condition on every group, with the two sides of the group that meets it worst.

    `left` and `right` each have a number for each group, or one for all.
    """
    lefts, rights = np.broadcast_arrays(np.atleast_1d(left), np.atleast_1d(right))
    each = [
        Hypothesis(statement, float(a), relation, float(b))
        for a, b in zip(lefts, rights, strict=True)
    ]
    worst = max(range(len(each)), key=lambda k: (not each[k].holds, _shortfall(each[k])))
    if len(each) > 1:
        statement += f", in every group (group {worst + 1} is the worst)"
    return replace(each[worst], statement=statement)


def _shortfall(condition: Hypothesis) -> float:
    """Return how far a condition is from holding; it is negative if there is room to spare."""
    difference = condition.left - condition.right
    if condition.relation == "=":
        return abs(difference)
    return difference if "<" in condition.relation else -difference


def irreducible(matrix: ArrayLike) -> Hypothesis:
    """Return the condition that the transmission `matrix` links every group to every other."""
    count = len(classes(matrix))
    found = "the groups form one class" if count == 1 else f"the groups form {count} classes"
    return Hypothesis("Infection can pass from each group to every other", count, "=", 1, 0, found)


def signs(exponent: Estimate) -> tuple[Hypothesis, Hypothesis]:
    """Return the conditions that lambda is negative, and that it is positive."""
    value = exponent.value
    return (
        Hypothesis("The exponent lambda is negative", value, "<", 0, exponent.stderr),
        Hypothesis("The exponent lambda is positive", value, ">", 0, exponent.stderr),
    )


def around_one(name: str, value: float) -> tuple[Hypothesis, Hypothesis]:
    """Return the conditions that a reproduction number is below 1, and that it is above."""
    below = Hypothesis(f"{name} is below 1", value, "<", 1)
    return below, Hypothesis(f"{name} is above 1", value, ">", 1)


@dataclass(frozen=True)
class Theorem:
    """A theorem, applied to one model.

    `claim` is what it asserts. `flaw` says why it cannot be relied on, if it is false or unproved
    as printed. `conclusion` is the claim if every hypothesis holds and there is no flaw, and
    otherwise None. `name` has the paper's number, and `title` puts the book's theorem first.
    """

    name: str
    hypotheses: Sequence[Hypothesis]
    claim: str
    flaw: str = ""
    label: str = ""  # of the book's theorem
    paper: str = "the paper"  # whose number `name` has, where two papers treat one model

    @property
    def title(self) -> str:
        """The heading under which it is shown."""
        in_the_paper = self._in_the_paper()
        if self.label not in IN_THE_BOOK:
            heading = in_the_paper or self.name
            return heading[:1].upper() + heading[1:]
        if in_the_paper:
            return f"{IN_THE_BOOK[self.label]} ({in_the_paper})"
        return IN_THE_BOOK[self.label]

    def _in_the_paper(self) -> str:
        """Return the paper's number in words that set it apart from the book's; or nothing."""
        name = self.name.split(" (Chapter")[0]
        if name.startswith("Theorem"):
            return f"{self.paper}'s {name}"
        if "(replaces " in name:
            replaced = name.split("(replaces ")[1].removesuffix(")")
            return f"it replaces {self.paper}'s {replaced}"
        return ""

    @property
    def conclusion(self) -> str | None:
        """What follows for this model, if anything."""
        return self.claim if not self.flaw and all(h.holds for h in self.hypotheses) else None

    def _outcome(self) -> str:
        if self.conclusion:
            return f"Concludes: {self.conclusion}"
        if self.flaw:
            return f"No conclusion: {self.flaw}"
        return "No conclusion: a hypothesis fails."


@dataclass(frozen=True, repr=False)
class Report:
    """The `theorems` that concern a model, beside its `r0`, `r0_stochastic` and `exponent`.

    It displays as a table. Iterate over it for the theorems.
    """

    theorems: Sequence[Theorem]
    r0: float
    r0_stochastic: float
    exponent: Estimate

    def __iter__(self) -> Iterator[Theorem]:
        return iter(self.theorems)

    def _summary(self) -> list[str]:
        """Return the lines above the theorems: the three thresholds, and what lambda says."""
        value, error = self.exponent.value, self.exponent.stderr
        spec = "+.3f" if error else "+.4f"
        if 0 < max(abs(value), error) < 1e-3:
            spec = ""  # which shows a small number with an exponent
        if abs(value) <= 3 * error:
            verdict = "too close to zero to tell"
        elif value > 0:
            verdict = "a rare infection invades"
        else:
            verdict = "a rare infection dies out"
        lines = [
            f"R0 = {self.r0:.4f}, R0^S = {self.r0_stochastic:.4f}, lambda = {self.exponent:{spec}}",
            f"lambda says: {verdict}.",
        ]
        if not self.theorems:
            lines.append("No theorem of the five papers is about this model.")
        return lines

    def __repr__(self) -> str:
        lines = self._summary()
        for theorem in self:
            lines += ["", theorem.title]
            for statement, sides, verdict in (h._cells() for h in theorem.hypotheses):
                lines.append(f"  {verdict}  {statement}: {sides}")
            lines += textwrap.wrap(
                theorem._outcome(), 88, initial_indent="  ", subsequent_indent="  "
            )
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        def row(*cells: str, tag: str = "td") -> str:
            style = f'style="text-align:left" colspan="{3 // len(cells)}"'
            return "<tr>" + "".join(f"<{tag} {style}>{html(c)}</{tag}>" for c in cells) + "</tr>"

        rows = [row(line) for line in self._summary()]
        for theorem in self:
            rows.append(row(theorem.title, tag="th"))
            rows += [row(*hypothesis._cells()) for hypothesis in theorem.hypotheses]
            rows.append(row(theorem._outcome()))
        return '<table class="table theorem-report"><tbody>' + "".join(rows) + "</tbody></table>"
