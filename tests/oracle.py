"""N-1 as a plain loop over pandapower's `runpp`. It shares no code with the product."""

import copy
import warnings
from dataclasses import dataclass

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.topology import connected_components, create_nxgraph, unsupplied_buses

TABLES = ("line", "trafo", "trafo3w")
BASE = (None, None)


@dataclass(frozen=True)
class Solution:
    loading_percent: dict  # by (element, index); 0 for a branch that carries nothing
    vm_pu: pd.Series  # by bus; NaN without supply


@dataclass(frozen=True)
class Analysis:
    cases: dict  # by the (element, index) that is out, or BASE: a Solution, or None if it diverged

    @property
    def diverged(self):
        return {outage for outage, solution in self.cases.items() if solution is None}

    @property
    def n1_loading_percent(self):
        solved = [case.loading_percent for case in self.cases.values() if case]
        return {branch: max(case[branch] for case in solved) for branch in solved[0]} if solved else {}

    @property
    def islanding(self):
        """The buses that each converged outage cuts off."""
        supplied = set(self.cases[BASE].vm_pu.dropna().index)
        lost = {outage: supplied - set(case.vm_pu.dropna().index) for outage, case in self.cases.items() if case}
        return {outage: buses for outage, buses in lost.items() if buses}


def solve(net, outage=BASE, **options):
    """One power flow, in which a row of several parallel circuits loses one. `net` keeps the results."""
    element, index = outage
    whole, slack = net[element].copy() if element else None, net.gen.slack.copy()
    main_buses = max(islands(net), key=len) if element and len(net.gen) else None
    if element in ("line", "trafo") and net[element].at[index, "parallel"] > 1:
        net[element].at[index, "parallel"] -= 1
    elif element:
        net[element].at[index, "in_service"] = False
    if main_buses:
        replace_slack(net, main_buses)
    try:
        with warnings.catch_warnings(action="ignore"):
            pp.runpp(net, numba=False, lightsim2grid=False, **options)
    except pp.LoadflowNotConverged:
        return None
    finally:
        net.gen["slack"] = slack
        if element:
            net[element] = whole
    loading = {
        (table, row): value for table in TABLES for row, value in net[f"res_{table}"].loading_percent.fillna(0).items()
    }
    return Solution(loading, net.res_bus.vm_pu.copy())


def islands(net):
    return list(connected_components(create_nxgraph(net, include_dclines=False)))


def slack_buses(net):
    return {*net.ext_grid.bus[net.ext_grid.in_service], *net.gen.bus[net.gen.in_service & net.gen.slack]}


def replace_slack(net, main_buses):
    """If most of these buses have none, their largest generator becomes one."""
    main = max(islands(net), key=lambda island: len(island & main_buses))
    units = net.gen[net.gen.in_service & net.gen.bus.isin(main)]
    if not main & slack_buses(net) and len(units):
        size_mw = units.get("max_p_mw", units.p_mw).fillna(units.p_mw)
        net.gen.at[size_mw.idxmax(), "slack"] = True


def analyse(net, **options):
    net = copy.deepcopy(net)
    outages = [(table, index) for table in TABLES for index in net[table].index[net[table].in_service]]
    return Analysis({outage: solve(net, outage, **options) for outage in [BASE, *outages]})


def unsupplied_lines(net):
    """Their outages only repeat the base case."""
    ends_dead = net.line[["from_bus", "to_bus"]].isin(unsupplied_buses(net)).all(axis=1)
    return {("line", index) for index in net.line.index[ends_dead]}


def keyed(rows):
    """A list from the JSON of `gridtwin check`, by (element, index)."""
    return {(row["element"], row["index"]): row for row in rows}


def difference_points(result, analysis):
    """How far the base and N-1 loadings of `gridtwin check` are from the loop's, at most."""
    rows, base, n1 = keyed(result["branches"]), analysis.cases[BASE], analysis.n1_loading_percent
    differences = [0.0]
    for column, expected in (("loading_percent", base.loading_percent if base else {}), ("n1_loading_percent", n1)):
        found = {branch: row[column] for branch, row in rows.items() if row[column] is not None}
        if found.keys() != expected.keys():
            return np.inf
        differences += [abs(found[branch] - expected[branch]) for branch in expected]
    return max(differences)
