"""AC N-1 in gridtwin and four peers. It needs `pip install .[peers]`.

    python -m benchmarks.peers [GRID]... [--skip PEER]... [--trials]

All get the same outages, tolerance and states, one state a call, on one thread. The timed work runs from new injections
to branch loadings. Each peer's methods are tried first, and its fastest is then timed in turn with gridtwin.

The grid 500 is MATPOWER's case_ACTIVSg500.m, in the folder `grids` under GRIDTWIN_DATA. It is solved with reactive
limits, against pypowsybl alone.
"""

import argparse
import logging
import os
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.peers import with_gridtwin, with_pandapower, with_power_grid_model, with_pypowsybl
from benchmarks.peers.problem import STATES, Contender, Problem, problem_on
from benchmarks.peers.race import Result, race, ranked
from benchmarks.peers.with_lightsim2grid import Lightsim

GRIDS = {"urban": "1-HV-urban--2-no_sw", "demo": "1-HV-mixed--1-no_sw", "118": "case118", "1354": "case1354pegase"}
LIMITED_GRID = "500"
LEAST_LEAD = {"urban": 5, "118": 1, "1354": 1, LIMITED_GRID: 5}  # the fastest peer's time over gridtwin's
PEERS = ("lightsim2grid", "power-grid-model", "pandapower")
TRIAL_OUTAGES, PANDAPOWER_OUTAGES, FINALISTS = 40, 20, 2

log = logging.getLogger("peers")


def tried(problem: Problem, contenders: list[Contender], seconds: float) -> list[Result]:
    results = ranked(race(problem, contenders, seconds, least=1))
    for each in results:
        figures = f"{1e3 * each.seconds:9.2f} ms {each.difference_points:9.5f} points {each.solved:7.1%} solved"
        log.info("%5d outages %s  %s", len(problem.outages), figures, each.contender.method)
    return results


def fastest_lightsim2grid(problem: Problem) -> Contender:
    """All its solvers run on a sample of the outages. The best then run on all of them, in each way there is."""
    lightsim, sample = Lightsim(problem), problem.sample(TRIAL_OUTAGES)
    solvers = {lightsim.swept(sample, solver): solver for solver in lightsim.solvers()}
    finalists = [solvers[each.contender] for each in tried(sample, list(solvers), 1)[:FINALISTS]]
    return tried(problem, [use for solver in finalists for use in lightsim.uses(problem, solver)], 0.5)[0].contender


def compared(problem: Problem, peers: list[str]) -> dict[str, Result]:
    contenders = {"gridtwin": with_gridtwin.contender(problem)}
    if "lightsim2grid" in peers:
        contenders["lightsim2grid"] = fastest_lightsim2grid(problem)
    if "power-grid-model" in peers and (methods := with_power_grid_model.contenders(problem)):
        contenders["power-grid-model"] = tried(problem, methods, 0.3)[0].contender
    results = dict(zip(contenders, race(problem, list(contenders.values()), 2), strict=True))
    if "pandapower" in peers:
        sample = problem.sample(PANDAPOWER_OUTAGES)
        (result,) = race(sample, [with_pandapower.contender(sample)], 0, least=2)
        method = f"{result.contender.method}, scaled from {len(sample.outages)} outages"
        seconds = result.seconds * (1 + len(problem.outages)) / (1 + len(sample.outages))
        results["pandapower"] = replace(result, contender=replace(result.contender, method=method), seconds=seconds)
    (batch,) = race(problem, [with_gridtwin.contender(problem, STATES)], 0.3, least=1)
    return results | {"gridtwin, in a batch": replace(batch, seconds=batch.seconds / STATES)}


def compared_with_limits() -> tuple[Problem, dict[str, Result]]:
    case = Path(os.environ.get("GRIDTWIN_DATA", "."), "grids", "case_ACTIVSg500.m")
    problem, network = with_pypowsybl.shared_problem(case)
    fastest = tried(problem, with_pypowsybl.contenders(problem, network), 0)[0].contender
    results = race(problem, [with_gridtwin.contender(problem), fastest], 10)
    return problem, dict(zip(("gridtwin", "pypowsybl"), results, strict=True))


def print_table(results: dict[str, Result]) -> None:
    print("| Solver | Method | ms a state | Over gridtwin | Differs by, points | Cases solved, of gridtwin's |")
    print("|---|---|--:|--:|--:|--:|")
    for name, each in results.items():
        ratio = f"{each.seconds / results['gridtwin'].seconds:,.2f}" if each.counts else "other results"
        figures = f"{1e3 * each.seconds:,.2f} | {ratio} | {each.difference_points:.5f} | {each.solved:.2%}"
        print(f"| {name} | {each.contender.method} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "grids", nargs="*", metavar="GRID", help=f"of {', '.join([*GRIDS, LIMITED_GRID])}; by default all"
    )
    parser.add_argument("--skip", action="append", default=[], choices=PEERS)
    parser.add_argument("--trials", action="store_true", help="show every method that is tried")
    options = parser.parse_args()
    if unknown := set(options.grids) - {*GRIDS, LIMITED_GRID}:
        parser.error(f"no such grid: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore")
    logging.basicConfig(level=logging.CRITICAL, format="%(message)s", force=True)
    log.setLevel(logging.INFO if options.trials else logging.CRITICAL)

    missed = False
    for name in options.grids or [*GRIDS, LIMITED_GRID]:
        with threadpool_limits(1):
            if name == LIMITED_GRID:
                problem, results = compared_with_limits()
            else:
                problem = problem_on(GRIDS[name])
                results = compared(problem, [peer for peer in PEERS if peer not in options.skip])
        size = f"{len(problem.plain_net.bus):,} buses, {len(problem.outages):,} outages"
        highest_percent = np.nanmax(results["gridtwin"].contender.loading_percent())
        size += f", to {problem.tolerance_mva:.1e} MVA"
        print(f"\n{GRIDS.get(name, name)}: {size}; loadings up to {highest_percent:.0f} %\n")
        print_table(results)
        for peer in results.keys() & {"lightsim2grid", "pypowsybl"}:
            ratio = results[peer].seconds / results["gridtwin"].seconds
            print(f"\n{ratio:.2f} times as fast as {peer}", flush=True)
            missed |= name in LEAST_LEAD and (ratio < LEAST_LEAD[name] or not results[peer].counts)
    sys.exit(missed)


if __name__ == "__main__":
    main()
