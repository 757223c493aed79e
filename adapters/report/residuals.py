"""How well each meter and branch fits the state estimate. A residual is measured minus estimated."""

import numpy as np
import pandas as pd
import pyarrow as pa

from adapters.run.reader import RunFolder

ELEMENT = ["element", "index", "name"]
METER = [*ELEMENT, "side", "quantity"]

# By quantity: its name, its unit, and the digits in which its residuals show.
QUANTITIES = {
    "p_mw": ("P", "MW", 2),
    "q_mvar": ("Q", "Mvar", 2),
    "i_ka": ("Current", "kA", 4),
    "vm_pu": ("Voltage", "pu", 4),
    "vm_kv": ("Voltage", "kV", 2),
    "tap_pos": ("Tap", "steps", 2),
}

_KEYS = [*METER, "rejected", "fault"]
_SUMS = ["readings", "compared", "weighed", "residual", "residual_squared", "sigmas", "sigmas_squared"]


def residual_sums(run: RunFolder) -> pd.DataFrame:
    """`_SUMS` by meter, `rejected` and `fault`, with the `first` and `last` time. Read a part at a time."""
    figures = {name: (name, "sum") for name in _SUMS} | {"first": ("first", "min"), "last": ("last", "max")}

    def summed(rows: pa.Table) -> pa.Table:
        sums = rows.group_by(_KEYS, use_threads=False).aggregate(list(figures.values()))
        return sums.rename_columns({f"{name}_{how}": name for name, how in figures.values()})

    parts = (summed(_terms(run.part("residuals", part))) for part in range(run.parts))
    return summed(pa.concat_tables(parts)).to_pandas().fillna({"side": ""})


def meter_fits(sums: pd.DataFrame) -> pd.DataFrame:
    """The `_fits` of each meter, the worst over all its readings first, with its commonest `fault`."""
    rejected = sums[sums["rejected"]].sort_values("readings", ascending=False, kind="stable")
    faults = rejected.groupby(METER, as_index=False).agg(
        fault=("fault", "first"), first_rejected=("first", "min"), last_rejected=("last", "max")
    )
    meters = _fits(sums, METER).merge(faults, on=METER, how="left")
    return meters.sort_values("all_rms_sigmas", ascending=False, kind="stable")


def branch_fits(sums: pd.DataFrame, meters: pd.DataFrame) -> pd.DataFrame:
    """The `_fits` of each metered branch, with its number of `meters` and the `best_rms_sigmas` among them.

    The worst by accepted readings is first, after any whose readings were all rejected.
    """
    counts = meters.groupby(ELEMENT, as_index=False).agg(
        meters=("quantity", "size"), best_rms_sigmas=("rms_sigmas", "min")
    )
    branches = _fits(sums[sums["element"] != "bus"], ELEMENT).merge(counts, on=ELEMENT)
    branches = branches.dropna(subset="all_rms_sigmas")
    return branches.sort_values("rms_sigmas", ascending=False, kind="stable", na_position="first")


def _terms(rows: pa.Table) -> pa.Table:
    """A reading without an estimate is counted, but not `compared`. One without a sigma is not `weighed`."""
    residual, sigma = rows["measured"].to_numpy() - rows["estimated"].to_numpy(), rows["sigma"].to_numpy()
    compared = np.isfinite(residual)
    weighed, residual = compared & (sigma > 0), np.where(compared, residual, 0)
    sigmas = np.divide(residual, sigma, out=np.zeros(len(rows)), where=weighed)
    terms = [np.ones(len(rows)), compared * 1.0, weighed * 1.0, residual, residual**2, sigmas, sigmas**2]
    times = {"first": rows["time"], "last": rows["time"]}
    return pa.table({key: rows[key] for key in _KEYS} | dict(zip(_SUMS, terms, strict=True)) | times)


def _fits(sums: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Means and RMS are of the accepted readings, unless their name says otherwise."""
    groups = [sums[key] for key in keys]
    accepted, rejected = (
        sums[_SUMS].mul(sums["rejected"] == flag, axis=0).groupby(groups).sum() for flag in (False, True)
    )
    both = accepted + rejected
    return pd.DataFrame(
        {
            "readings": both["readings"],
            "rejected": rejected["readings"],
            "mean": accepted["residual"] / accepted["compared"],
            "rms": (accepted["residual_squared"] / accepted["compared"]) ** 0.5,
            "mean_sigmas": accepted["sigmas"] / accepted["weighed"],
            **{
                f"{prefix}rms_sigmas": (each["sigmas_squared"] / each["weighed"]) ** 0.5
                for prefix, each in (("", accepted), ("rejected_", rejected), ("all_", both))
            },
        }
    ).reset_index()
