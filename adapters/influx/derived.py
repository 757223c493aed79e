"""What dashboards need and InfluxQL cannot work out, since it has no joins."""

from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adapters.run.schema import DECILE_COLUMNS
from adapters.settings import format_duration

RANKED_BRANCHES = 10

_ROUNDING = 1e-4  # of capacity: stored deciles are rounded, and a plant at full power lies exactly on one


def with_lead(table: pa.Table) -> pa.Table:
    """Add `lead`, such as `15min` or `6h`: the time from `issued` to `time`."""
    leads = pc.subtract(table["time"], table["issued"]).combine_chunks().dictionary_encode()
    names = pa.array([format_duration(lead) for lead in leads.dictionary.to_pylist()], pa.string())
    return table.append_column("lead", names.take(leads.indices))


def branch_constants(branches: pa.Table, buses: pa.Table, geographic: bool) -> pa.Table:
    """Each branch's N-1 limit and, if the grid's coordinates are on the globe, its midpoint."""
    constants = branches.select(["element", "index", "n1_limit_percent"])
    if not geographic:
        return constants
    ends = [buses.take(pc.index_in(branches[end], buses["index"])) for end in ("from_bus", "to_bus")]
    for name, axis in (("latitude", "y"), ("longitude", "x")):
        middle = pc.divide(pc.add(ends[0][axis], ends[1][axis]), 2)
        constants = constants.append_column(name, pc.round(middle, 5))
    return constants


def riskiest_branches(outlook: pa.Table) -> pa.Table:
    """For each issue time, the branches most likely to be overloaded, each at its worst lead, stamped at issue."""
    scores = ["overload_probability", "n1_q90_percent"]
    ordered = outlook.sort_by([("issued", "ascending"), *((score, "descending") for score in scores)])
    numbered = ordered.append_column("row", pa.array(np.arange(len(ordered))))
    worst_leads = numbered.group_by(["issued", "element", "index"], use_threads=False).aggregate([("row", "min")])
    worst = ordered.take(np.sort(worst_leads["row_min"].to_numpy()))

    issued = worst["issued"].to_numpy()
    rank = np.arange(len(worst)) - np.searchsorted(issued, issued) + 1
    worst = worst.append_column("rank", pa.array(rank)).filter(pa.array(rank <= RANKED_BRANCHES))
    kept = worst.select(["issued", "time", "rank", "name", "n1_q50_percent", *scores, "worst_outage"])
    return kept.rename_columns({"issued": "time", "time": "expected", "name": "branch"})


def with_numbers(events: pa.Table) -> pa.Table:
    """Add `number`, which tells apart events of one time and kind. The server would merge them."""
    seen: Counter[tuple[object, object]] = Counter()
    numbers = []
    for key in zip(events["time"].to_pylist(), events["kind"].to_pylist(), strict=True):
        seen[key] += 1
        numbers.append(seen[key])
    return events.append_column("number", pa.array(numbers, pa.int64()))


def forecast_errors(forecasts: pa.Table, injections: pa.Table, plants: pa.Table) -> pa.Table:
    """One row per time of these injections, kind of plant and lead."""
    plants = plants.filter(pc.field("capacity_mw") > 0).select(["index", "kind", "capacity_mw"])
    actual = injections.filter(pc.field("element") == "sgen").select(["time", "index", "available_mw"])
    pairs = forecasts.join(actual, ["time", "index"], join_type="inner", use_threads=False)
    return _scored(with_lead(pairs.join(plants, "index", join_type="inner", use_threads=False)))


def _scored(pairs: pa.Table) -> pa.Table:
    """Sums over the plants in MW, and means over them of scores that are shares of each plant's capacity."""
    deciles_mw = np.stack([pairs[column].to_numpy() for column in DECILE_COLUMNS])
    available_mw, capacity_mw = pairs["available_mw"].to_numpy(), pairs["capacity_mw"].to_numpy()
    levels = np.arange(1, 10)[:, None] / 10
    shortfall = (available_mw - deciles_mw) / capacity_mw
    sums = {"forecast_mw": deciles_mw[4], "available_mw": available_mw, "error_mw": deciles_mw[4] - available_mw}
    means = {
        "nmae": np.abs(shortfall[4]),
        "pinball": np.maximum(levels * shortfall, (levels - 1) * shortfall).mean(axis=0),
        "coverage": ((shortfall[0] >= -_ROUNDING) & (shortfall[-1] <= _ROUNDING)).astype(float),
    }
    keys = ["time", "kind", "lead"]
    known = pa.array(np.isfinite(shortfall).all(axis=0))
    scores = pa.table({key: pairs[key] for key in keys} | sums | means).filter(known)
    how = [(name, "sum") for name in sums] + [(name, "mean") for name in means]
    grouped = scores.group_by(keys, use_threads=False).aggregate(how)
    return grouped.rename_columns({f"{name}_{function}": name for name, function in how})
