"""The arithmetic with which MATPOWER's distribution cases convert their units. It is recognised, never run."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

MAX_CHARACTERS = 200
COLUMN_NAMES = (
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
)
COLUMN_NUMBERS = {name: float(number) for names in COLUMN_NAMES for number, name in enumerate(names.split(), 1)}
OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
FUNCTIONS = {"sqrt": math.sqrt, "sin": math.sin, "cos": math.cos, "tan": math.tan, "acos": math.acos}
COLUMNS = r"\(\s*:\s*,\s*(\[[\w\s,]*\]|\w+)\s*\)"
SCALING = re.compile(rf"((?:\w+\.)?(\w+))\s*{COLUMNS}\s*=\s*\1\s*{COLUMNS}\s*(\.?[*/].*)")


def scalar(expression: str, known: Mapping[str, Any]) -> float | None:
    """Arithmetic on numbers, and on the variables and cells of matrices in `known`. None for anything else."""
    if len(expression) > MAX_CHARACTERS or "**" in expression:
        return None
    try:
        return _value(ast.parse(re.sub(r"\.([*/^])", r"\1", expression.strip()).replace("^", "**"), mode="eval"), known)
    except (SyntaxError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError):
        return None


def scale_columns(statement: str, known: Mapping[str, Any]) -> bool:
    """Apply a statement such as `mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3`. False if it is anything else."""
    found = SCALING.fullmatch(statement)
    if found is None:
        return False
    _, name, targets, sources, operation = found.groups()
    factor, offset = (scalar(f"{operand} {operation}", known) for operand in (1, 0))
    if factor is None or offset != 0:
        return False
    try:
        into, out_of = ([_position(scalar(c, known)) for c in re.findall(r"\w+", text)] for text in (targets, sources))
        known[name][:, into] = known[name][:, out_of] * factor
    except (ValueError, TypeError, LookupError):
        return False
    return True


def _value(node: ast.AST, known: Mapping[str, Any]) -> float:
    match node:
        case ast.Expression(body):
            return _value(body, known)
        case ast.Constant(int() | float() as number):
            return float(number)
        case ast.Name(name) | ast.Attribute(ast.Name(), name):
            return float(known[name].item())
        case ast.UnaryOp(sign, operand):
            return OPERATORS[type(sign)](_value(operand, known))
        case ast.BinOp(_, ast.Pow(), ast.BinOp(_, ast.Pow()) | ast.UnaryOp(_, ast.BinOp())):
            raise ValueError("MATLAB groups powers from the left, and Python from the right")
        case ast.BinOp(left, sign, right):
            return OPERATORS[type(sign)](_value(left, known), _value(right, known))
        case ast.Call(ast.Name(name), [argument], []):
            return FUNCTIONS[name](_value(argument, known))
        case ast.Call(ast.Name(name) | ast.Attribute(ast.Name(), name), [row, column], []):
            return float(known[name][_position(_value(row, known)), _position(_value(column, known))])
    raise ValueError("not arithmetic")


def _position(number: float | None) -> int:
    if number is None or number < 1 or number % 1:
        raise ValueError("not an index")
    return int(number) - 1
