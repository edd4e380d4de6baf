"""Hazards as register bytecode, which NumPy, the compiled kernels and the browser all interpret.

The registers are the rows of the state, then time, then one for each instruction. While a hazard is
compiled its value is a *form*, a constant plus a weighted sum of registers. An instruction is added
only where forms are not enough, so mass action costs one sum, whatever the size of its matrix.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..declaration.expressions import TIME, Tree
from ..declaration.inputs import Array
from ..declaration.model import Model, parsed
from ..declaration.operations import CODES, MULTIPLY, ON_ARRAYS, POWER, SUM, enclose

ONE = -1  # the key of a form's constant
Form = dict[int, float]
Bounds = dict[int, tuple[float, float]]
_FUNCTIONS = {code: ON_ARRAYS[name] for name, code in CODES.items()}


class Instruction(NamedTuple):
    """An operation on one or two registers; or, for SUM, ``offset + weights @ operands``."""

    code: int
    operands: tuple[int, ...]
    weights: tuple[float, ...] = ()
    offset: float = 0.0


def combined(parts: Iterable[tuple[float, Form]]) -> Form:
    """Return a weighted sum of forms, without the terms that are zero."""
    total: Form = {}
    for weight, form in parts:
        for register, value in form.items():
            total[register] = total.get(register, 0.0) + weight * value
    return {register: value for register, value in total.items() if value}


def is_number(form: Form) -> bool:
    """Say whether a form reads no register."""
    return form.keys() <= {ONE}


class Program:
    """The code for some hazards of a model, with the parameters that it has at the time `at`.

    The state has `width` rows. After `finish`, the last instructions are the hazards' sums.
    """

    def __init__(self, model: Model, at: float, width: int) -> None:
        self.time, self.first = width, width + 1
        self.code: list[Instruction] = []
        self.outputs = range(0)
        #: For each register, the rows of the state on which it depends, and `time` if it does.
        self.reads = [frozenset([row]) for row in range(self.first)]
        self._model, self._at, self._rows = model, at, parsed(model).rows
        self._registers: dict[Instruction, int] = {}
        self._known: dict[tuple[Tree, int], Form] = {}
        self._constants: dict[Tree, Array] = {}

    def constant(self, tree: Tree, *, matrix: bool = False) -> Array:
        """Return a constant part of a hazard, by group, or as a matrix."""
        if tree not in self._constants:
            self._constants[tree] = parsed(self._model).constant(tree[1], self._at)
        return np.full((self._model.groups,) * (1 + matrix), self._constants[tree])

    def form(self, tree: Tree, k: int) -> Form:
        """Compile a prepared hazard in group k."""
        if (tree, k) not in self._known:
            self._known[tree, k] = self._compile(tree, k)
        return self._known[tree, k]

    def _compile(self, tree: Tree, k: int) -> Form:
        match tree:
            case str():
                rows = self._rows[tree]
                return {min(rows.start + k, rows.stop - 1): 1.0}
            case _ if tree == TIME:
                at = parsed(self._model).frozen_at
                return {self.time: 1.0} if at is None else combined([(at, {ONE: 1.0})])
            case ("const", _):
                return combined([(float(self.constant(tree)[k]), {ONE: 1.0})])
            case ("@", matrix, vector):
                row = self.constant(matrix, matrix=True)[k].tolist()
                return combined((w, self.form(vector, j)) for j, w in enumerate(row) if w)
            case ("+" | "-" as sign, left, right):
                weight = 1 if sign == "+" else -1
                return combined([(1, self.form(left, k)), (weight, self.form(right, k))])
            case ("neg", operand):
                return combined([(-1, self.form(operand, k))])
            case ("*" | "/", left, _) if not self.form(left, k):
                return {}
        return self.apply(tree[0], *(self.form(operand, k) for operand in tree[1:]))

    def apply(self, operation: str, *operands: Form) -> Form:
        """Return the form of an operation, with as few new instructions as will do."""
        a, b = operands[0], operands[-1]
        if is_number(a) and is_number(b):
            with np.errstate(all="ignore"):
                value = ON_ARRAYS[operation](*(form.get(ONE, 0.0) for form in operands))
            return combined([(float(value), {ONE: 1.0})])
        number = b.get(ONE, 0.0) if is_number(b) else None
        if operation == "*" and is_number(a):
            return self.apply("*", b, a)
        if operation == "*" and number is not None:
            return combined([(number, a)])
        if operation == "/" and number:
            return combined([(1 / number, a)])
        if operation == "**" and number in (0, 1, 2):
            return {ONE: 1.0} if number == 0 else a if number == 1 else self.apply("*", a, a)
        scale = 1.0
        if operation in ("*", "/") and len(a) == 1 and not is_number(a):  # c x / y is c (x / y)
            ((register, scale),) = a.items()
            operands = {register: 1.0}, b
        return {self._add(Instruction(CODES[operation], tuple(map(self._held, operands)))): scale}

    def _held(self, form: Form) -> int:
        """Return a register that holds a form."""
        if list(form.values()) == [1.0] and ONE not in form:
            return next(iter(form))
        return self._add(_sum(form))

    def _add(self, instruction: Instruction) -> int:
        if instruction not in self._registers:
            self._registers[instruction] = self._append(instruction)
        return self._registers[instruction]

    def _append(self, instruction: Instruction) -> int:
        self.code.append(instruction)
        self.reads.append(frozenset().union(*(self.reads[r] for r in instruction.operands)))
        return len(self.reads) - 1

    def finish(self, forms: Iterable[Form]) -> "Program":
        """Make these forms the outputs."""
        begin = len(self.reads)
        self.outputs = range(begin, begin + len([self._append(_sum(form)) for form in forms]))
        return self

    @cached_property
    def _stages(self) -> list[tuple[int, Any, Any]]:
        """The instructions in batches of one operation, each of which reads earlier ones only."""
        depth, batches = [0] * self.first, dict[tuple[int, int], list[int]]()
        for register, instruction in enumerate(self.code, self.first):
            depth.append(1 + max((depth[r] for r in instruction.operands), default=0))
            batches.setdefault((depth[-1], instruction.code), []).append(register)
        stages: list[tuple[int, Any, Any]] = []
        for (level, code), registers in sorted(batches.items()):
            batch = [self.code[register - self.first] for register in registers]
            if code != SUM:
                stages.append((code, np.array(registers), np.array([i.operands for i in batch]).T))
                continue
            matrix = np.zeros((len(batch), len(self.reads)))
            for row, instruction in zip(matrix, batch, strict=True):
                row[list(instruction.operands)] = instruction.weights
            offsets = np.array([[instruction.offset] for instruction in batch])
            # A register may be infinite in an empty group, and must then spoil no other's sum.
            weights = matrix if level == 1 else csr_array(matrix)
            stages.append((code, np.array(registers), (weights, offsets)))
        return stages

    def run(self, x: Any, t: Any) -> Any:
        """Return the outputs at the states `x`, whose last axis is the state, and the times `t`."""
        flat = x.reshape(-1, self.time)
        registers = np.zeros((len(self.reads), len(flat)), x.dtype)
        registers[: self.time] = flat.T
        registers[self.time] = np.broadcast_to(t, x.shape[:-1]).ravel() if np.ndim(t) else t
        for code, out, given in self._stages:
            if code == SUM:
                registers[out] = given[0] @ registers + given[1]
            else:
                with np.errstate(all="ignore"):
                    registers[out] = _FUNCTIONS[code](*registers[given])
        return registers[self.outputs.start :].T.reshape(*x.shape[:-1], len(self.outputs))

    def enclose(self, bounds: Bounds, registers: Iterable[int]) -> Bounds:
        """Add to `bounds`, which has those of their inputs, the bounds of these registers."""
        for register in registers:
            code, operands, weights, offset = self.code[register - self.first]
            if code == MULTIPLY and operands[0] == operands[1]:
                bounds[register] = enclose(POWER, *bounds[operands[0]], 2.0, 2.0)
                continue
            if code != SUM:
                bounds[register] = enclose(code, *bounds[operands[0]], *bounds[operands[-1]])
                continue
            low = high = offset
            for operand, weight in zip(operands, weights, strict=True):
                ends = weight * bounds[operand][0], weight * bounds[operand][1]
                low, high = low + min(ends), high + max(ends)
            bounds[register] = low, high
        return bounds


def _sum(form: Form) -> Instruction:
    registers = sorted(form.keys() - {ONE})
    return Instruction(SUM, tuple(registers), tuple(form[r] for r in registers), form.get(ONE, 0.0))
