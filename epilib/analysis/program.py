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
Form = dict[int, float]  # the weight of each register; the form of zero is empty
Bounds = dict[int, tuple[float, float]]  # the least and the greatest value of each register
_FUNCTIONS = {code: ON_ARRAYS[name] for name, code in CODES.items()}


class Instruction(NamedTuple):
    """An operation on one or two registers; or, for SUM, ``offset + weights @ operands``."""

    code: int
    operands: tuple[int, ...]
    weights: tuple[float, ...] = ()
    offset: float = 0.0


class _Batch(NamedTuple):
    """Instructions with one operation, none of which reads another, for NumPy to run at once."""

    code: int
    registers: Any  # where their results go
    #: For SUM, a row of weights on all the registers for each instruction. Otherwise, a row of
    #: registers for each operand.
    operands: Any
    offsets: Any = None


def _number(value: float) -> Form:
    """Return the form of a constant: its value under the key ONE, or no terms if it is zero."""
    return {ONE: value} if value else {}


def combined(parts: Iterable[tuple[float, Form]]) -> Form:
    """Return the sum of some (weight, form), without the terms that are zero.

    A form is a linear combination of registers, as ``{register: weight}``.
    """
    total: Form = {}
    for weight, form in parts:
        for register, value in form.items():
            total[register] = total.get(register, 0.0) + weight * value
    return {register: value for register, value in total.items() if value}


def is_number(form: Form) -> bool:
    """Say whether a form, a linear combination of registers, has at most its constant term."""
    return form.keys() <= {ONE}


class Program:
    """The code for some hazards of a model, with the parameters that it has at the time `at`.

    The state has `width` rows. After `finish`, the last instructions are the hazards' sums.
    """

    def __init__(self, model: Model, at: float, width: int) -> None:
        self.time = width  # the register that holds t
        self.first = width + 1  # the register of the first instruction
        self.code: list[Instruction] = []
        self.outputs = range(0)
        #: For each register, the rows of the state on which it depends, and `time` if it does.
        self.reads = [frozenset([row]) for row in range(self.first)]
        self._declaration, self._at = parsed(model), at
        self._rows = self._declaration.rows
        # What has been compiled already, so that nothing is computed twice.
        self._registers: dict[Instruction, int] = {}
        self._known: dict[tuple[Tree, int], Form] = {}
        self._constants: dict[Tree, Array] = {}

    def constant(self, tree: Tree, *, matrix: bool = False) -> Array:
        """Return a part ``("const", tree)`` of a hazard, by group, or as a matrix."""
        if tree not in self._constants:
            self._constants[tree] = self._declaration.constant(tree[1], self._at)
        n = self._declaration.groups
        return np.full((n, n) if matrix else n, self._constants[tree])

    def instruction(self, register: int) -> Instruction:
        """Return the instruction whose result a register holds."""
        return self.code[register - self.first]

    def form(self, tree: Tree, k: int) -> Form:
        """Compile a hazard in group k, and return its value as ``{register: weight}``.

        `tree` is from `prepared`. Any instructions that the value needs are added to `code`.
        """
        if (tree, k) not in self._known:
            self._known[tree, k] = self._compile(tree, k)
        return self._known[tree, k]

    def _compile(self, tree: Tree, k: int) -> Form:
        """Do the work of `form`, for a tree that has not been compiled in group k before."""
        match tree:
            case str():
                rows = self._rows[tree]
                is_shared = rows.stop - rows.start == 1  # one row serves every group
                return {rows.start if is_shared else rows.start + k: 1.0}
            case _ if tree == TIME:
                frozen_at = self._declaration.frozen_at
                return {self.time: 1.0} if frozen_at is None else _number(frozen_at)
            case ("const", _):
                return _number(float(self.constant(tree)[k]))
            case ("@", matrix, vector):
                row = self.constant(matrix, matrix=True)[k].tolist()
                return combined((w, self.form(vector, j)) for j, w in enumerate(row) if w)
            case ("+" | "-" as sign, left, right):
                weight = 1 if sign == "+" else -1
                return combined([(1, self.form(left, k)), (weight, self.form(right, k))])
            case ("neg", operand):
                return combined([(-1, self.form(operand, k))])
            case ("*" | "/", left, _) if not self.form(left, k):  # zero times or over anything
                return {}
        return self.apply(tree[0], *(self.form(operand, k) for operand in tree[1:]))

    def apply(self, operation: str, *operands: Form) -> Form:
        """Return the form of an operation, with as few new instructions as will do.

        `operation` is its name in a tree, as "*" or "exp", and it takes one or two `operands`.
        """
        left, right = operands[0], operands[-1]
        if is_number(left) and is_number(right):
            with np.errstate(all="ignore"):
                value = ON_ARRAYS[operation](*(form.get(ONE, 0.0) for form in operands))
            return _number(float(value))
        if operation == "*" and is_number(left):
            return self.apply("*", right, left)

        if is_number(right):
            number = right.get(ONE, 0.0)
            if operation == "*":
                return combined([(number, left)])
            if operation == "/" and number != 0:
                return combined([(1 / number, left)])
            if operation == "**" and number == 0:
                return {ONE: 1.0}
            if operation == "**" and number == 1:
                return left
            if operation == "**" and number == 2:
                return self.apply("*", left, left)

        scale = 1.0
        if operation in ("*", "/") and len(left) == 1 and not is_number(left):
            ((register, scale),) = left.items()  # (c x) / y is c (x / y), which saves a sum
            operands = {register: 1.0}, right
        registers = tuple(self._register_of(form) for form in operands)
        return {self._add(Instruction(CODES[operation], registers)): scale}

    def _register_of(self, form: Form) -> int:
        """Return a register that holds a form, adding a sum unless the form is a register."""
        if list(form.values()) == [1.0] and ONE not in form:
            return next(iter(form))
        return self._add(_sum(form))

    def _add(self, instruction: Instruction) -> int:
        """Return the register of an instruction, appending it if it is new."""
        if instruction not in self._registers:
            self._registers[instruction] = self._append(instruction)
        return self._registers[instruction]

    def _append(self, instruction: Instruction) -> int:
        """Give an instruction the next register, and return that."""
        self.code.append(instruction)
        self.reads.append(frozenset().union(*(self.reads[r] for r in instruction.operands)))
        return len(self.reads) - 1

    def finish(self, forms: Iterable[Form]) -> "Program":
        """Make these forms the outputs: the last registers, in this order."""
        first_output = len(self.reads)
        for form in forms:
            self._append(_sum(form))
        self.outputs = range(first_output, len(self.reads))
        return self

    @cached_property
    def _batches(self) -> list[_Batch]:
        """The instructions, gathered by their depth and their operation, shallowest first.

        An instruction is one deeper than its deepest operand, and the state has the depth 0.
        """
        depths = [0] * self.first
        gathered: dict[tuple[int, int], list[int]] = {}
        for register, instruction in enumerate(self.code, self.first):
            depth = 1 + max((depths[r] for r in instruction.operands), default=0)
            depths.append(depth)
            gathered.setdefault((depth, instruction.code), []).append(register)
        return [self._batch(depth, registers) for (depth, _), registers in sorted(gathered.items())]

    def _batch(self, depth: int, registers: list[int]) -> _Batch:
        """Return the instructions of these registers, of one operation and `depth`, as arrays.

        At the depth 1 they read only the state and time.
        """
        instructions = [self.instruction(register) for register in registers]
        code = instructions[0].code
        if code != SUM:
            operands = np.array([instruction.operands for instruction in instructions])
            return _Batch(code, np.array(registers), operands.T)
        matrix = np.zeros((len(instructions), len(self.reads)))
        for row, instruction in zip(matrix, instructions, strict=True):
            row[list(instruction.operands)] = instruction.weights
        offsets = np.array([[instruction.offset] for instruction in instructions])
        # A computed register may be infinite in an empty group. A sparse matrix never multiplies
        # it by zero, which would spoil the other groups' sums.
        weights = matrix if depth == 1 else csr_array(matrix)
        return _Batch(SUM, np.array(registers), weights, offsets)

    def run(self, x: Any, t: Any) -> Any:
        """Return the outputs at the states `x`, whose last axis is the state, and the times `t`.

        For `x` of (..., width) the result is (..., outputs), and `t` broadcasts to the leading
        axes.
        """
        shape = x.shape[:-1]
        states = x.reshape(-1, self.time)
        values = np.zeros((len(self.reads), len(states)), x.dtype)  # a row for each register
        values[: self.time] = states.T
        values[self.time] = np.broadcast_to(t, shape).ravel() if np.ndim(t) else t
        for code, registers, operands, offsets in self._batches:
            if code == SUM:
                values[registers] = operands @ values + offsets
            else:
                with np.errstate(all="ignore"):
                    values[registers] = _FUNCTIONS[code](*values[operands])
        return values[self.outputs.start :].T.reshape(*shape, len(self.outputs))

    def enclose(self, bounds: Bounds, registers: Iterable[int]) -> Bounds:
        """Add to `bounds`, which has those of their inputs, the bounds of these registers.

        This is interval arithmetic. A register must come after those that it reads, and `bounds` is
        changed in place and returned.
        """
        for register in registers:
            code, operands, weights, offset = self.instruction(register)
            if code == SUM:
                low = high = offset
                for operand, weight in zip(operands, weights, strict=True):
                    ends = weight * bounds[operand][0], weight * bounds[operand][1]
                    low, high = low + min(ends), high + max(ends)
                bounds[register] = low, high
            elif code == MULTIPLY and operands[0] == operands[1]:  # a square is never negative
                bounds[register] = enclose(POWER, *bounds[operands[0]], 2.0, 2.0)
            else:
                bounds[register] = enclose(code, *bounds[operands[0]], *bounds[operands[-1]])
        return bounds


def _sum(form: Form) -> Instruction:
    """Return the instruction that computes a form."""
    registers = tuple(sorted(form.keys() - {ONE}))
    weights = tuple(form[register] for register in registers)
    return Instruction(SUM, registers, weights, form.get(ONE, 0.0))
