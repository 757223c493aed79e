"""Numbers that hold one value for each of several power flows, for use inside numba kernels.

All contingencies of a grid share one sparsity pattern, so the solver runs the same instructions for each of them. With
these types a kernel is written once, as for a single case, and each operation is one SIMD instruction over `WIDTH`
cases. Lanes never mix: a NaN in one stays there.

A real array of lanes has the shape [rows, WIDTH], and a complex one [rows, 2, WIDTH].
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, make_attribute_wrapper, models, overload, register_model

from twin.compiled import inlined

WIDTH = 8

Lanes = Any  # real or complex; exists only in compiled code

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _RealType(types.Type):
    pass


class _ComplexType(types.Type):
    pass


_REAL, _COMPLEX = _RealType("RealLanes"), _ComplexType("ComplexLanes")
register_model(_RealType)(lambda models_, kind: models.PrimitiveModel(models_, kind, _VECTOR))
register_model(_ComplexType)(lambda models_, kind: models.StructModel(models_, kind, [("re", _REAL), ("im", _REAL)]))
make_attribute_wrapper(_ComplexType, "re", "real")
make_attribute_wrapper(_ComplexType, "im", "imag")


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Real lanes as they are, and a plain number copied to every lane."""
    if kind == _REAL:
        return value
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float64), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [_as_vector(context, builder, kind, value) for kind, value in zip(signature.args, values, strict=True)]


def _addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Where the one or two vectors of `array[row]` are."""
    parts = signature.args[0].ndim - 1
    data = builder.bitcast(
        context.make_array(signature.args[0])(context, builder, values[0]).data, _VECTOR.as_pointer()
    )
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return [builder.gep(data, [builder.add(builder.mul(row, row.type(parts)), row.type(i))]) for i in range(parts)]


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [builder.load(at, align=8) for at in _addresses(context, builder, signature, values)]
        return parts[0] if len(parts) == 1 else cgutils.make_anonymous_struct(builder, parts)

    return (_REAL if array.ndim == 2 else _COMPLEX)(array, row), build


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for i, at in enumerate(_addresses(context, builder, signature, values)):
            builder.store(values[2] if value == _REAL else builder.extract_value(values[2], i), at, align=8)

    return (types.none(array, row, value), build) if value == (_REAL if array.ndim == 2 else _COMPLEX) else None


@intrinsic
def pair(typing: Any, real: Any, imag: Any) -> Any:
    """Complex lanes from their two parts, each real lanes or a number."""
    return _COMPLEX(real, imag), lambda *call: cgutils.make_anonymous_struct(call[1], _vectors(*call))


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f64"), values)

    return _REAL(value), build


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *values), *values)

    return _REAL(a, b), build


@intrinsic
def where_positive(typing: Any, test: Any, then: Any, otherwise: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", values[0], _VECTOR(None)), *values[1:])

    return _REAL(test, then, otherwise), build


@inlined
def times_conjugate(a: Lanes, b: Lanes) -> Lanes:
    return pair(a.real * b.real + a.imag * b.imag, a.imag * b.real - a.real * b.imag)


@inlined
def dot(a: Lanes, b: Lanes) -> Lanes:
    """The scalar product of two complex numbers as vectors in the plane; `dot(a, a)` is |a|²."""
    return a.real * b.real + a.imag * b.imag


def _define(operation: Any, instruction: str, on_complex: Callable[..., Any], by_real: Callable[..., Any]) -> None:
    """Give an operator its meaning: for two reals, for two complex numbers, and for a complex one and a real."""

    @intrinsic
    def on_reals(typing: Any, a: Any, b: Any) -> Any:
        return _REAL(a, b), lambda *call: getattr(call[1], instruction)(*_vectors(*call), flags=["contract"])

    @overload(operation, strict=False, jit_options={"forceinline": True, "no_cfunc_wrapper": True})
    def choose(a: Any, b: Any) -> Any:
        if not {a, b} & {_REAL, _COMPLEX}:
            return None
        a_complex, b_complex = (kind == _COMPLEX or isinstance(kind, types.Complex) for kind in (a, b))
        if a_complex:
            return on_complex if b_complex else by_real
        return None if b_complex else lambda a, b: on_reals(a, b)


_define(
    operator.add,
    "fadd",
    lambda a, b: pair(a.real + b.real, a.imag + b.imag),
    lambda a, b: pair(a.real + b, a.imag),
)
_define(
    operator.sub,
    "fsub",
    lambda a, b: pair(a.real - b.real, a.imag - b.imag),
    lambda a, b: pair(a.real - b, a.imag),
)
_define(
    operator.mul,
    "fmul",
    lambda a, b: pair(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real),
    lambda a, b: pair(a.real * b, a.imag * b),
)
_define(
    operator.truediv,
    "fdiv",
    lambda a, b: times_conjugate(a, b) * (1.0 / dot(b, b)),
    lambda a, b: a * (1.0 / b),
)
