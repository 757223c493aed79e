"""MATPOWER's `gencost` as pandapower's `poly_cost`, whose costs are quadratic."""

import numpy as np
import pandas as pd
from numpy.polynomial import polynomial
from pandapower.auxiliary import pandapowerNet
from pandapower.pypower.idx_cost import COST, MODEL, NCOST, POLYNOMIAL, PW_LINEAR
from pandapower.pypower.idx_gen import PMAX, PMIN, QMAX, QMIN
from scipy.interpolate import make_interp_spline

from adapters.errors import InputError
from adapters.grid.files.matpower import case_of
from adapters.grid.files.matpower_generators import generator_rows
from adapters.grid.files.source import GridSource
from twin.arrays import Reals

ACTIVE = ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")
REACTIVE = ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2")
SAMPLES = 101
CORRECT = "Correct the row, as MATPOWER's caseformat describes it."


def poly_costs(net: pandapowerNet, source: GridSource) -> pd.DataFrame:
    """The column `fitted` marks a cost that is not a quadratic, and has been replaced by the nearest one."""
    case, place = case_of(source, "gencost"), f"{source.name}, gencost"
    gen, gencost = (np.array(case.get(name, []), dtype=float, ndmin=2) for name in ("gen", "gencost"))
    if not gencost.size:
        return pd.DataFrame()
    if len(gencost) not in (len(gen), 2 * len(gen)):
        cause = f"it has {len(gencost)} rows for {len(gen)} generators."
        raise InputError(place, cause, "Give each generator one row, or two with the cost of reactive power.")
    ranges = np.concatenate([gen[:, [PMIN, PMAX]], gen[:, [QMIN, QMAX]]])
    costs = [_quadratic(values, ranges[row], f"{place}, row {row + 1}") for row, values in enumerate(gencost)]
    records = []
    for table in ("ext_grid", "gen", "sgen"):
        for index, row in generator_rows(net[table]).items():
            active, fitted = costs[row]
            reactive = costs[row + len(gen)][0] if len(costs) > len(gen) else np.zeros(3)
            records.append([table, index, *active, *reactive, fitted])
    return pd.DataFrame(records, columns=["et", "element", *ACTIVE, *REACTIVE, "fitted"])


def _quadratic(row: Reals, limits: Reals, place: str) -> tuple[Reals, bool]:
    """The coefficients from the constant up, and whether they are a least-squares fit between the limits."""
    if len(row) <= COST or row[MODEL] not in (PW_LINEAR, POLYNOMIAL):
        raise InputError(place, "it is neither a piecewise linear cost (1) nor a polynomial (2).", CORRECT)
    count = row[NCOST] * (2 if row[MODEL] == PW_LINEAR else 1)
    if row[NCOST] not in range(1, len(row)) or COST + count > len(row) or not np.isfinite(row).all():
        raise InputError(place, f"n is {row[NCOST]:g}, and the row does not have the values for it.", CORRECT)
    values = row[COST : COST + int(count)]
    bounded = np.isfinite(limits).all() and limits[0] < limits[1]
    if row[MODEL] == POLYNOMIAL:
        coefficients = polynomial.polytrim(values[::-1])
        if len(coefficients) <= 3:
            return np.pad(coefficients, (0, 3 - len(coefficients))), False
        if not np.isfinite(limits).all():
            raise InputError(place, "a cost above second order needs finite limits.", "Give the generator's limits.")
        power = np.linspace(limits[0], limits[1] + (not bounded), SAMPLES)
        cost = polynomial.polyval(power, coefficients)
    else:
        points, costs = values[::2], values[1::2]
        if np.ptp(costs) == 0:
            return np.array([costs[0], 0, 0]), False
        if (np.diff(points) <= 0).any():
            raise InputError(place, "the powers of its points do not rise.", CORRECT)
        lowest, highest = limits if bounded else points[[0, -1]]
        power = np.linspace(lowest, highest, SAMPLES)
        cost = make_interp_spline(points, costs, k=1)(power)
    fit = polynomial.polyfit(power, cost, 2)
    return fit, not np.allclose(polynomial.polyval(power, fit), cost)
