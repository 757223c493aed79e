"""The meters of the hidden grid: what they read, their noise, and their faults."""

import itertools

import numpy as np
import pandapower as pp
import pandas as pd

from benchmarks.telemetry.hidden import STEP, TIMES, HiddenGrid

METER = ["element", "name", "side", "quantity"]
NOISE = 0.01  # the standard deviation, as a share of the reading
RECYCLE = {"bus_pq": True, "gen": True, "trafo": False}
FAULT_STEPS, PAUSE_STEPS, ROUNDS = 12, 5, 3


def clean_readings(grid: HiddenGrid) -> pd.DataFrame:
    """A row for each step, and a column for each meter."""
    net, rows = grid.net, []
    places = (("trafo", net.trafo.index, "hv"), ("line", net.line.index[::3], "from"))
    buses = np.unique(net.trafo[["hv_bus", "lv_bus"]])
    groups = [(*place, quantity) for place in places for quantity in ("p_mw", "q_mvar")] + [("bus", buses, "", "vm_pu")]
    results = [
        (f"res_{table}", at, kind.replace("_", f"_{side}_") if side else kind) for table, at, side, kind in groups
    ]
    for time in TIMES:
        grid.move_to(time)
        pp.runpp(net, lightsim2grid=False, recycle=RECYCLE if rows else None)
        rows.append(np.concatenate([net[table][column].loc[at] for table, at, column in results]))
    meters = [(table, name, side, kind) for table, at, side, kind in groups for name in net[table].name[at]]
    return pd.DataFrame(rows, TIMES, pd.MultiIndex.from_tuples(meters, names=METER))


def with_noise(clean: pd.DataFrame) -> pd.DataFrame:
    return clean * np.random.default_rng(1).normal(1, NOISE, clean.shape)


def long_form(readings: pd.DataFrame) -> str:
    """As CSV."""
    stamped = readings.set_axis(readings.index.strftime("%Y-%m-%dT%H:%M:%SZ"))
    rows = stamped.melt(ignore_index=False).sort_index(kind="stable")
    return rows.to_csv(float_format="%.6g", lineterminator="\n")


def with_faults(sound: pd.DataFrame, begin: pd.Timestamp) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The readings with one wrong meter at a time, and a row for each fault. `last` is its last wrong reading."""
    readings, faults, random = sound.copy(), [], np.random.default_rng(2)
    plan = itertools.product(range(ROUNDS), _classes(sound.loc[begin]), ("reversed", "frozen", "tenfold"))
    for _, group, fault in plan:
        if (group, fault) == ("Voltage", "reversed"):
            continue
        first = begin + len(faults) * (FAULT_STEPS + PAUSE_STEPS) * STEP
        last = first + (FAULT_STEPS - 1) * STEP
        meter = sound.columns[random.choice(np.flatnonzero(_classes(sound.loc[first])[group]))]
        right = sound.loc[first:last, meter]
        wrong = {"reversed": -right, "frozen": sound.at[first - STEP, meter], "tenfold": 10 * right}
        readings.loc[first:last, meter] = wrong[fault]
        faults.append((group, fault, first, last, *meter))
    return readings, pd.DataFrame(faults, columns=["group", "fault", "first", "last", *METER])


def _classes(readings: pd.Series) -> dict[str, pd.Series]:
    """Which meters belong to each, at one step. A meter that reads about 0 can hardly be wrong in these ways."""
    meters, size = readings.index.to_frame(), readings.abs()
    active, line = meters.quantity == "p_mw", meters.element == "line"
    rank = size.where(active & line & (size > 0.2)).rank(pct=True)
    return {
        "P of a transformer": active & ~line,
        "P of a line, upper half": rank > 0.5,
        "P of a line, lightest fifth": rank <= 0.2,
        "Q, over 0.2 Mvar": (meters.quantity == "q_mvar") & (size > 0.2),
        "Voltage": meters.quantity == "vm_pu",
    }
