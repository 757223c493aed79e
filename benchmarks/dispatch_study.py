"""The dispatch study: one certain hour of IEEE 118 against pandapower's `runopp`, and the time of the 118-bus day."""

import copy
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pandapower as pp
import pandas as pd

from adapters.grid.files.load import load_grid
from benchmarks.unit import run_contingency_seconds
from scenarios.config.job import study_job
from scenarios.progress import Unwatched
from scenarios.studies.dispatch.run import dispatch

EXAMPLE, STOCK = "dispatch-ieee118", "ieee:118"
SEEDS = range(5)


def one_hour(seed: int, **settings: int) -> pd.DataFrame:
    """The schedule. Shunts stay as they are, since `runopp` cannot switch them, and the stock taps have no range."""
    own = {"objectives": "cost", "solvers": "mabc", "shunts": [], **settings}
    overrides = {"grid": STOCK, "end": "2024-04-01 01:00", "seed": seed, "study.dispatch": own}
    with tempfile.TemporaryDirectory() as folder:
        return dispatch(study_job("dispatch", None, folder, overrides, EXAMPLE), Unwatched()).tables["schedule"]


def by_runpp(stock: pp.pandapowerNet, schedule: pd.DataFrame) -> tuple[float, dict[str, float]]:
    """The cost, and the most by which a limit of each kind is passed."""
    net = copy.deepcopy(stock)
    for row in schedule.to_dict("records"):
        net[row["element"]].loc[row["index"], row["quantity"]] = row["value"]
    pp.runpp(net, numba=False)
    rows = [(row, net[f"res_{row.et}"].p_mw[row.element]) for row in net.poly_cost.itertuples()]
    cost = sum(row.cp0_eur + row.cp1_eur_per_mw * p_mw + row.cp2_eur_per_mw2 * p_mw**2 for row, p_mw in rows)

    def beyond(table: str, quantity: str) -> float:
        result, limits = net[f"res_{table}"][quantity], net[table]
        return max((limits[f"min_{quantity}"] - result).max(), (result - limits[f"max_{quantity}"]).max(), 0)

    return cost, {
        "MW": max(beyond("gen", "p_mw"), beyond("ext_grid", "p_mw")),
        "Mvar": max(beyond("gen", "q_mvar"), beyond("ext_grid", "q_mvar")),
        "pu": beyond("bus", "vm_pu"),
        "points": max(net.res_line.loading_percent.max(), net.res_trafo.loading_percent.max(), 100) - 100,
    }


def against_runopp() -> None:
    stock = load_grid(STOCK).net
    optimal = copy.deepcopy(stock)
    pp.runopp(optimal, numba=False)
    print(f"runopp on IEEE 118: {optimal.res_cost:,.0f} (target: within 2 %, and feasible)")
    schedules = {"Before the first cycle": one_hour(0, cycles=0)} | {f"Seed {seed}": one_hour(seed) for seed in SEEDS}
    for title, schedule in schedules.items():
        cost, excess = by_runpp(stock, schedule)
        passed = ", ".join(f"{most:.6f} {unit}" for unit, most in excess.items())
        print(
            f"{title}: {cost:,.0f}, {cost / optimal.res_cost - 1:+.3%}; beyond a limit by runpp: {passed}", flush=True
        )


def whole_day() -> None:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "gridtwin", "study", "dispatch", EXAMPLE, "--out", folder], check=True)
        seconds = time.perf_counter() - began
        flows = pd.read_csv(Path(folder) / "comparison.csv").power_flows.sum()
    usage, unit = resource.getrusage(resource.RUSAGE_CHILDREN), run_contingency_seconds()
    print(f"One run_contingency: {unit:.2f} s")
    print(f"The 118-bus day, eight schedules: {seconds:.0f} s, or {seconds / unit:.1f} analyses (target: 200)")
    print(f"CPU time: {usage.ru_utime + usage.ru_stime:.0f} s, with {flows:,} power flows in the search")


if __name__ == "__main__":
    warnings.simplefilter("ignore", DeprecationWarning)  # pandapower's, about its own cases
    against_runopp()
    whole_day()
