"""Reading pandapower's tables, in which a column may be absent and a cell empty."""

import numpy as np
import pandas as pd

from twin.arrays import Flags, Reals

Row = tuple[str, int]  # a table and an index in it


def numbers(table: pd.DataFrame, column: str, default: float = np.nan) -> Reals:
    if column not in table:
        return np.full(len(table), default)
    values = pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(np.isnan(values), default, values)


def positive(table: pd.DataFrame, column: str, default: float) -> Reals:
    values = numbers(table, column)
    return np.where(np.isfinite(values) & (values > 0), values, default)


def flags(table: pd.DataFrame, column: str) -> Flags:
    return numbers(table, column, 0) != 0
