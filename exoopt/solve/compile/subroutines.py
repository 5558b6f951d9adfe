"""Turns a tape's subroutine into machine code, which gives the same digits as the tape in a fraction of the time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from llvmlite import binding, ir

Instruction = tuple[str, int, int, int]
"""An operation's name, and the registers of its result and its operands."""

_DOUBLE, _INDEX, _WIDEST = ir.DoubleType(), ir.IntType(64), 8


def _library(name: str, count: int = 1) -> Callable[..., Any]:
    def call(code: Any, *operands: Any) -> Any:
        vector = operands[0].type
        full_name, kind = f"llvm.{name}.v{vector.count}f64", ir.FunctionType(vector, [vector] * count)
        return code.call(
            code.module.globals.get(full_name) or ir.Function(code.module, kind, full_name), operands[:count]
        )

    return call


def _truth(comparison: str) -> Callable[..., Any]:
    return lambda code, a, b: code.uitofp(code.fcmp_ordered(comparison, a, b), a.type)


def _extreme(comparison: str) -> Callable[..., Any]:
    return lambda code, a, b: code.select(
        code.or_(code.fcmp_ordered(comparison, b, a), code.fcmp_unordered("!=", a, a)), b, a
    )


def _sign(code: Any, a: Any, _: Any) -> Any:
    zero, one = a.type(None), a.type([1.0] * a.type.count)
    return code.select(
        code.fcmp_ordered(">", a, zero), one, code.select(code.fcmp_ordered("<", a, zero), code.fneg(one), a)
    )


_RULES: dict[str, Callable[..., Any]] = {
    **{name: getattr(ir.IRBuilder, f"f{name.lower()}") for name in ("ADD", "SUB", "MUL", "DIV")},
    **{name: _library(name.lower()) for name in ("SQRT", "FABS", "EXP", "LOG", "FLOOR", "CEIL")},
    "POW": _library("pow", 2),
    "NEG": lambda code, a, _: code.fneg(a),
    "NOT": lambda code, a, _: _truth("==")(code, a, a.type(None)),
    "IF_ELSE_ZERO": lambda code, a, b: code.select(code.fcmp_unordered("!=", a, a.type(None)), b, a.type(None)),
    "LE": _truth("<="),
    "LT": _truth("<"),
    "EQ": _truth("=="),
    "FMIN": _extreme("<"),
    "FMAX": _extreme(">"),
    "SIGN": _sign,
}


class Native(NamedTuple):
    address: int
    """Of a function of the address of the subroutine's first register."""
    engine: Any
    """The code lives as long as this."""


@lru_cache(512)
def native(instructions: Sequence[Instruction], lanes: int) -> Native | None:
    """None if it has an operation that is too rare to have a rule here."""
    if not {name for name, *_ in instructions} <= _RULES.keys():
        return None
    module, width = ir.Module(), min(lanes, _WIDEST)
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [_DOUBLE.as_pointer()]), "subroutine")
    entry, loop, end = (function.append_basic_block() for _ in range(3))
    ir.IRBuilder(entry).branch(loop)
    ir.IRBuilder(end).ret_void()

    code, vector = ir.IRBuilder(loop), ir.VectorType(_DOUBLE, width)
    start, values = code.gep(function.args[0], [lane := code.phi(_INDEX)]), dict[int, Any]()

    def place(register: int) -> Any:
        return code.bitcast(code.gep(start, [_INDEX(register * lanes)]), vector.as_pointer())

    for name, result, *operands in instructions:
        values |= {own: code.load(place(own), align=8) for own in operands if own not in values}
        values[result] = _RULES[name](code, *map(values.get, operands))
    for register in {result for _, result, _, _ in instructions}:
        code.store(values[register], place(register), align=8)
    lane.add_incoming(_INDEX(0), entry)
    lane.add_incoming(following := code.add(lane, _INDEX(width)), loop)
    code.cbranch(code.icmp_signed("<", following, _INDEX(lanes)), loop, end)
    return _assembled(module)


def _assembled(module: Any) -> Native:
    host = {"cpu": binding.get_host_cpu_name(), "features": binding.get_host_cpu_features().flatten()}
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(**host, opt=1, jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module), binding.create_context()), machine)
    engine.finalize_object()
    return Native(engine.get_function_address("subroutine"), engine)
