"""Names for the array types, and a few things to do with arrays.

Shapes are given where an array is declared, as [rows, columns].
"""

from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Texts = NDArray[Any]

# What a stateful object hands to a checkpoint, and is restored from.
State = dict[str, NDArray[Any]]


Value = TypeVar("Value")


def read_only(value: Value) -> Value:
    """A frozen dataclass whose arrays refuse to be written to as well, at any depth."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif is_dataclass(value):
        for field in fields(value):
            read_only(getattr(value, field.name))
    return value


def nested(name: str, state: State) -> State:
    """The state of a part, with keys that keep it apart from the other parts'."""
    return {f"{name}/{key}": value for key, value in state.items()}


def part_of(state: State, name: str) -> State:
    """The inverse of `nested`."""
    return {key.removeprefix(f"{name}/"): value for key, value in state.items() if key.startswith(f"{name}/")}


def ratio(numerator: Reals, denominator: Reals, otherwise: Reals | float = 0.0) -> Reals:
    usable = denominator > 0
    return np.where(usable, numerator / np.where(usable, denominator, 1), otherwise)
