"""Names for the array types, and a division that cannot fail.

Shapes are given where an array is declared, as [rows, columns].
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Texts = NDArray[Any]

# What a stateful object hands to a checkpoint, and is restored from.
State = dict[str, NDArray[Any]]


def nested(name: str, state: State) -> State:
    """The state of a part, with keys that keep it apart from the other parts'."""
    return {f"{name}/{key}": value for key, value in state.items()}


def part_of(state: State, name: str) -> State:
    """The inverse of `nested`."""
    return {key.removeprefix(f"{name}/"): value for key, value in state.items() if key.startswith(f"{name}/")}


def ratio(numerator: Reals, denominator: Reals, otherwise: Reals | float = 0.0) -> Reals:
    usable = denominator > 0
    return np.where(usable, numerator / np.where(usable, denominator, 1), otherwise)
