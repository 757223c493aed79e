"""Random grids, events and operators, against a plain loop over `runpp` and a tally of circuits that is kept here."""

import copy
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from pandapower.topology import unsupplied_buses

import gridtwin
from tests import coast, oracle
from tests.random_grids import random_grid

SEEDS, STEPS = range(10), 4
TIMES = pd.date_range(coast.START, periods=STEPS + 1, freq="15min", tz="UTC")
TOO_CLOSE_PERCENT = 0.05  # to the limit, for two solvers to agree on the side


class RandomShift:
    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        collapsing = seed % 5 == 4  # so loaded that cases diverge, and without limits that would tell first
        self.net = net = random_grid(seed, stress=16 if collapsing else 1)
        net.sgen[["sn_mva", "q_mvar", "scaling", "type"]] = 40.0, 0.0, 1.0, "Wind"
        if collapsing:  # where loads depend on the voltage, `runpp` gives up on some cases that have a solution
            net.load[[column for column in net.load if column.startswith("const_")]] = 0.0
        supplied = net.bus.index[net.bus.in_service].difference(list(unsupplied_buses(net)))
        self.loads, self.plants = (
            table.index[table.in_service & table.bus.isin(supplied)] for table in (net.load, net.sgen)
        )
        self.wind = pd.DataFrame(
            random.uniform(0, 40, (len(coast.times()), len(self.plants))), coast.times(), self.plants
        )
        loading = oracle.solve(random_grid(seed)).loading_percent
        self.limit = 10_000.0 if collapsing else max(loading.values()) * random.uniform(0.9, 2.2)
        for table in oracle.TABLES:
            net[table]["max_loading_percent"] = self.limit
        carrying = [branch for branch in loading if loading[branch] > 0]
        self.branches = [self._one_of(carrying) for _ in range(3)]
        self.outages = [
            (self._one_of(["trip", "maintenance"]), self._one_of(self.branches), self._span()) for _ in range(2)
        ]
        self.switchings = sorted(
            (int(random.integers(STEPS)), self._one_of(["switch_off", "switch_on"]), self._one_of(self.branches))
            for _ in range(5)
        )
        self.ignoring = self._one_of(self.plants), self._span()

    def replayed(self, folder):
        def named(element, index):
            return f"{element} {index}"

        def lasting(steps):
            return {"at": TIMES[steps.start].isoformat(), "until": TIMES[steps.stop].isoformat()}

        events = [{"type": kind, "branches": named(*branch), **lasting(steps)} for kind, branch, steps in self.outages]
        events += [{"type": "ignore_set_point", "plants": named("sgen", self.ignoring[0]), **lasting(self.ignoring[1])}]
        actions = [
            {"at": TIMES[step].isoformat(), "type": kind, "branch": named(*branch)}
            for step, kind, branch in self.switchings
        ]
        for kind in ("set_level", self._one_of(["accept", "reject", "release", "manual", "automatic"])):
            level = {"level_percent": self._one_of([0, 30, 100])} if kind == "set_level" else {}
            actions += [{"at": self._one_of(TIMES).isoformat(), "type": kind, **level}]
        scenario = coast.write_scenario(
            folder,
            self.net,
            {"generation": self.wind.rename(columns=lambda index: named("sgen", index))},
            end=TIMES[-1].isoformat(),
            forecast={"model": self._one_of(["perfect", "persistence"]), "horizon": "30min"},
            curtailment={"notice": self._one_of(["15min", "30min"])},
            events=events,
            operator={"mode": self._one_of(["manual", "automatic"]), "actions": actions},
        )
        return gridtwin.replay(scenario, folder / "run")

    def expected(self, step, level_percent):
        """The states that the step may have, and its load without supply."""
        net = copy.deepcopy(self.net)
        if step in self.ignoring[1]:
            level_percent = level_percent.mask(level_percent.index == self.ignoring[0], 100)
        net.sgen.loc[self.plants, "p_mw"] = np.minimum(self.wind.loc[TIMES[step]], 0.4 * level_percent[self.plants])
        for (element, index), count in self._circuits_out(step).items():
            if (left := self._circuits((element, index)) - count) < 1:
                net[element].at[index, "in_service"] = False
            elif count:
                net[element].at[index, "parallel"] = left
        dark = net.load.loc[self.loads[net.load.bus[self.loads].isin(unsupplied_buses(net))]]
        return {"emergency"} if len(dark) else self._states_by_loading(net), dark

    def _states_by_loading(self, net):
        """It stops at the first clear overload, since each power flow takes a while."""
        contingencies = [(table, index) for table in oracle.TABLES for index in net[table].index[net[table].in_service]]
        close, unsolved = set(), False
        for case in (oracle.BASE, *contingencies):
            solution, state = oracle.solve(net, case), "emergency" if case == oracle.BASE else "alert"
            excess = max(solution.loading_percent.values()) - self.limit if solution else -np.inf
            if excess > TOO_CLOSE_PERCENT:
                return close | {state}
            close, unsolved = close | {state} if excess > -TOO_CLOSE_PERCENT else close, unsolved or not solution
        return close | {"unknown" if unsolved else "normal"}

    def _circuits_out(self, step):
        opened = Counter()
        for at, kind, branch in self.switchings:
            if at < step:
                opened[branch] = np.clip(
                    opened[branch] + (1 if kind == "switch_off" else -1), 0, self._circuits(branch)
                )
        return opened + Counter(branch for _, branch, steps in self.outages if step in steps)

    def _circuits(self, branch):
        return 1 if branch[0] == "trafo3w" else self.net[branch[0]].parallel[branch[1]]

    def _one_of(self, choices):
        return choices[self.random.integers(len(choices))]

    def _span(self):
        return range(*sorted(self.random.choice(STEPS + 1, 2, replace=False).tolist()))


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    rows = []
    for seed in SEEDS:
        shift = RandomShift(seed)
        run = shift.replayed(tmp_path_factory.mktemp("shift"))
        levels = run.injections.query("element == 'sgen'").pivot(index="time", columns="index", values="level_percent")
        for step, row in enumerate(run.steps.to_dict("records")):
            states, dark = shift.expected(step, levels.iloc[step])
            rows.append(row | {"seed": seed, "expected": states, "dark_mw": (dark.p_mw * dark.scaling).sum()})
    return pd.DataFrame(rows)


def test_normal_never_coincides_with_an_overload_lost_supply_or_an_unsolved_case(compared):
    normal = compared[compared.state == "normal"]
    assert len(normal) > 5
    assert [(row.seed, row.time) for row in normal.itertuples() if "normal" not in row.expected] == []
    assert compared.insecure.tolist() == (compared.state != "normal").tolist()


def test_every_other_state_is_that_of_the_loop_too(compared):
    assert set(compared.state) == {"emergency", "alert", "unknown", "normal"}
    assert [(row.seed, row.time, row.state) for row in compared.itertuples() if row.state not in row.expected] == []


def test_every_load_without_supply_is_counted(compared):
    """The twin counts motors and wards as well."""
    assert (compared.dark_mw > 0).sum() > 2
    assert (compared.unsupplied_load_mw >= compared.dark_mw - 1e-6).all()
