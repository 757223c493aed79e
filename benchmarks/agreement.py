"""How far `gridtwin check` is from a plain loop over pandapower's `runpp`. The aim is at most 0.05 points.

    python -m benchmarks.agreement [GROUP]... [--seeds N]

All groups take some 5,400 power flows. Where the two disagree on whether an outage converges, `runpp` is given more
iterations. A grid on which that does not settle it is named as disputed, which only a stressed grid may be.
"""

import argparse
import logging
import random
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandapower as pp
import pandapower.networks as networks

import gridtwin
from adapters.grid.files.load import load_grid
from tests import oracle
from tests.controlled_grids import VARIANTS, difference_points
from tests.random_grids import random_grid

AIM_POINTS = 0.05
MOST_BUSES = 300
PATIENT_ITERATIONS = 200
BUNDLED = ("case", "create_cigre", "create_kerber", "create_synthetic", "example", "four", "kb_", "panda_", "simple_")
ALSO_BUNDLED = ("GBreducednetwork", "create_dickert_lv_network", "iceland", "mv_oberrhein")

Grids = Iterator[tuple[str, pp.pandapowerNet]]


@dataclass(frozen=True)
class Agreement:
    name: str
    cases: int
    diverged: int  # in both
    slow: int  # `runpp` needs more than its ten iterations
    disputed: int
    difference_points: float


def demo_grids(seeds: int) -> Grids:
    for code in ("1-HV-mixed--1-no_sw", "1-HV-mixed--1-sw"):
        net = load_grid(code).net
        del net["profiles"]
        yield code, net


def bundled_grids(seeds: int) -> Grids:
    for name, build in vars(networks).items():
        if callable(build) and (name.startswith(BUNDLED) or name in ALSO_BUNDLED):
            random.seed(0)  # Kerber's networks draw their cables
            if len((net := build()).bus) <= MOST_BUSES:
                yield name, net


GROUPS: dict[str, Callable[[int], Grids]] = {
    "demo": demo_grids,
    "bundled": bundled_grids,
    "random": lambda seeds: ((f"seed {seed}", random_grid(seed)) for seed in range(seeds)),
    "stressed": lambda seeds: ((f"seed {seed}", random_grid(seed, stress=16)) for seed in range(seeds, 2 * seeds)),
}


def compare(name: str, net: pp.pandapowerNet) -> Agreement:
    result = gridtwin.check(net)
    every, idle = oracle.analyse(net), oracle.unsupplied_lines(net)
    plain = oracle.Analysis({outage: case for outage, case in every.cases.items() if outage not in idle})
    diverged = set(oracle.keyed(result["diverged"]))
    retried = {
        outage: oracle.solve(net, outage, max_iteration=PATIENT_ITERATIONS) for outage in plain.diverged - diverged
    }
    patient = oracle.Analysis(plain.cases | retried)
    return Agreement(
        name=name,
        cases=len(plain.cases),
        diverged=len(diverged & plain.diverged),
        slow=len(plain.diverged - patient.diverged),
        disputed=len(diverged ^ patient.diverged),
        difference_points=oracle.difference_points(result, patient),
    )


def compare_controls(seeds: int) -> bool:
    """Each control and kind of contingency, case by case. Says whether all agree."""
    agree = True
    for variant in VARIANTS:
        differences = [each for seed in range(seeds) for each in difference_points(variant, seed)[0]]
        print(f"{variant}: {seeds} grids, {len(differences)} cases, at most {max(differences):.4f} points", flush=True)
        agree &= max(differences) <= AIM_POINTS
    return agree


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "groups", nargs="*", metavar="GROUP", help=f"of {', '.join(GROUPS)} and controls; by default all"
    )
    parser.add_argument("--seeds", type=int, default=20, help="random grids in each of the last three groups")
    options = parser.parse_args()
    if unknown := set(options.groups) - {*GROUPS, "controls"}:
        parser.error(f"no such group: {', '.join(sorted(unknown))}")
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")

    missed = False
    for group in options.groups or [*GROUPS, "controls"]:
        if group == "controls":
            missed |= not compare_controls(options.seeds)
            continue
        rows = []
        for name, net in GROUPS[group](options.seeds):
            rows.append(compare(name, net))
            print(rows[-1], file=sys.stderr)
        worst = max((row for row in rows if not row.disputed), key=lambda row: row.difference_points, default=rows[0])
        disputed = [row.name for row in rows if row.disputed]
        print(
            f"{group}: {len(rows)} grids, {sum(row.cases for row in rows)} cases, "
            f"{sum(row.diverged for row in rows)} diverge in both, {sum(row.slow for row in rows)} slow in runpp, "
            f"at most {worst.difference_points:.4f} points ({worst.name}); disputed: {', '.join(disputed) or 'none'}",
            flush=True,
        )
        missed |= worst.difference_points > AIM_POINTS or bool(disputed and group != "stressed")
    sys.exit(missed)


if __name__ == "__main__":
    main()
