"""Programs as flat arrays, and their interpreter: on one number, and on all lanes at once."""

import math
from typing import Any, NamedTuple

from ...analysis.program import Program
from ...declaration import operations as op
from ...declaration.inputs import Array
from .functions import exp, log
from .records import as_table
from .simd import (
    LANES,
    Lanes,
    all_between,
    compiled,
    every,
    fma,
    if_above,
    load,
    quotient,
    span,
    sqrt,
    store,
    subroutine,
)


class Instruction(NamedTuple):
    """An operation whose result goes to the register `out`.

    A sum adds `offset` and the terms from `a` up to `b`. Any other reads the registers `a` and `b`.
    """

    code: int
    out: int
    a: int
    b: int
    offset: float
    uniform: bool  # whether it depends on time alone, and so is the same for every path


class Term(NamedTuple):
    """A term of a sum."""

    register: int
    weight: float


class Bytecode(NamedTuple):
    """Instructions, and the terms of their sums."""

    instructions: Any
    terms: Any


class Assembler:
    """Puts programs one after another."""

    def __init__(self) -> None:
        self._instructions: list[Instruction] = []
        self._terms: list[tuple[int, float]] = []
        self.registers = 0

    def add(self, program: Program) -> tuple[int, int]:
        """Append a program, and return where it begins and where its outputs do.

        Both are indices of instructions. The outputs are a program's last instructions, each of
        which gives one result, such as a hazard.
        """
        begin = len(self._instructions)
        for out, (code, operands, weights, offset) in enumerate(program.code, program.first):
            if code == op.SUM:
                a = len(self._terms)
                self._terms += zip(operands, weights, strict=True)
                b = len(self._terms)
            else:
                a, b = operands[0], operands[-1]
            uniform = program.reads[out] <= {program.time}
            self._instructions.append(Instruction(code, out, a, b, offset, uniform))
        # Programs share the registers. Outputs get none here: the stepping kernel uses each as it
        # computes it. (Gillespie's method stores them, and counts its own registers.)
        self.registers = max(self.registers, program.outputs.start)
        return begin, len(self._instructions) - len(program.outputs)

    def bytecode(self) -> Bytecode:
        """Return all that has been added."""
        return Bytecode(as_table(Instruction, self._instructions), as_table(Term, self._terms))


@subroutine
def apply(code: int, a: float, b: float) -> float:
    """Return an operation, other than the sum, of one or two numbers.

    `code` is one of the constants in `operations`. A function of one number ignores b, and 0 / 0 is
    0.
    """
    if code == op.MULTIPLY:
        return a * b
    if code == op.DIVIDE:
        return a / b if a != 0 else 0.0
    if code == op.POWER:
        return math.pow(a, b)
    if code == op.MIN:
        return a if a < b or math.isnan(a) else b
    if code == op.MAX:
        return a if a > b or math.isnan(a) else b
    if code == op.LESS:
        return 1.0 * (a < b)
    if code == op.AT_MOST:
        return 1.0 * (a <= b)
    if code == op.EQUAL:
        return 1.0 * (a == b)
    if code == op.EXP:
        return math.exp(a)
    if code == op.EXPM1:
        return math.expm1(a)
    if code == op.LOG:
        return math.log(a)
    if code == op.LOG1P:
        return math.log1p(a)
    if code == op.SQRT:
        return math.sqrt(a)
    if code == op.SIN:
        return math.sin(a)
    if code == op.COS:
        return math.cos(a)
    return math.tanh(a)


@compiled
def one_value(instruction: Any, terms: Any, registers: Array) -> float:
    """Return the value of an instruction, on a single path's registers.

    `registers` is a vector of the state, the time and the results so far. `terms` is the table of
    `Term` records from which a sum takes its own.
    """
    if instruction.code != op.SUM:
        return float(apply(instruction.code, registers[instruction.a], registers[instruction.b]))
    total = instruction.offset
    for i in range(instruction.a, instruction.b):
        total += terms[i].weight * registers[terms[i].register]
    return float(total)


@compiled
def weighted_sum(instruction: Any, terms: Any, x: Any) -> Lanes:
    """Return the value of a SUM instruction for every path: its offset plus its weighted terms.

    `terms` is the table of `Term` records. x has a row for each register, and a column for each
    path.
    """
    total = every(instruction.offset)
    for i in span(instruction.a, instruction.b):
        total = fma(terms[i].weight, load(x, terms[i].register), total)
    return total


@subroutine
def _elementary(code: int, uniform: bool, first: int, second: int, out: int, x: Any) -> None:
    """Apply a function to two registers: by vector code in its usual range, else lane by lane.

    `first`, `second` and `out` are rows of x, whose columns (lanes) are paths; `code` names the
    function. `uniform` says that all paths have the same arguments, so one evaluation will do.
    """
    a, b = load(x, first), load(x, second)
    if uniform:
        store(x, out, every(apply(code, x[first, 0], x[second, 0])))
    elif code == op.SQRT:
        store(x, out, sqrt(a))
    elif code == op.MIN and all_between(-math.inf, a - b, math.inf):  # no NaN
        store(x, out, if_above(a, b, b, a))
    elif code == op.MAX and all_between(-math.inf, a - b, math.inf):
        store(x, out, if_above(a, b, a, b))
    elif code == op.LESS:
        store(x, out, if_above(b, a, 1.0, 0.0))
    elif code == op.AT_MOST:
        store(x, out, if_above(a, b, 0.0, 1.0))
    elif code == op.EQUAL and all_between(-math.inf, a - b, math.inf):
        store(x, out, if_above(a, b, 0.0, if_above(b, a, 0.0, 1.0)))
    elif code == op.EXP and all_between(-300.0, a, 300.0):
        store(x, out, exp(a))
    elif code == op.POWER and all_between(1e-30, a, 1e30) and all_between(-4.0, b, 4.0):
        store(x, out, exp(b * log(a)))
    else:
        for lane in range(LANES):
            x[out, lane] = apply(code, x[first, lane], x[second, lane])


@compiled
def interpret(bytecode: Bytecode, begin: int, end: int, x: Any) -> None:
    """Carry out the instructions from `begin` up to `end`, each writing to a row of x.

    The rows of x, the registers, are the state, the time and then the results. A column is a path.
    """
    for index in span(begin, end):
        instruction = bytecode.instructions[index]
        if instruction.code == op.SUM:
            store(x, instruction.out, weighted_sum(instruction, bytecode.terms, x))
        elif instruction.code == op.MULTIPLY:
            store(x, instruction.out, load(x, instruction.a) * load(x, instruction.b))
        elif instruction.code == op.DIVIDE:
            store(x, instruction.out, quotient(load(x, instruction.a), load(x, instruction.b)))
        else:
            a, b = instruction.a, instruction.b
            _elementary(instruction.code, instruction.uniform, a, b, instruction.out, x)
