"""Optimal power flows posed on pandapower networks, and pandapower's own view of a schedule."""

import copy

import numpy as np
import pandapower as pp

from adapters.grid.model import model_of
from adapters.grid.runpp import run_quietly
from scenarios.config.schema.dispatch import Dispatch
from scenarios.studies.dispatch.problem import posed
from twin.dispatch.flows import FlowSolver
from twin.dispatch.judge import Judge
from twin.dispatch.linear import LinearGrid
from twin.dispatch.solvers import SOLVERS, Search
from twin.dispatch.start import starting_controls


class Case:
    def __init__(self, net, **settings):
        model = model_of(net, "grid")
        self.net, self.injections = net, model.grid.injections
        self.posed = posed(model, np.zeros(len(self.injections), bool), Dispatch(**settings), "grid", "scenario")
        self.problem, self.flows = self.posed.problem, FlowSolver(self.posed.problem)

    def hour(self, *load_factors):
        """A scenario for each factor on all loads."""
        factors = np.where(self.injections.element == "load", np.array(load_factors)[:, None], 1)
        return self.flows.hour(factors * (self.injections.p_mw + 1j * self.injections.q_mvar))

    def solved(self, hours, solver="mabc", objective="cost", seed=0, cycles=40):
        linear, random = LinearGrid.of(self.problem), np.random.default_rng(seed)
        start = starting_controls(self.problem, linear, objective, hours)
        judge = Judge(self.flows, linear, objective)
        return SOLVERS[solver](Search(judge, hours, start, 32, cycles, random, lambda _: None))

    def by_pandapower(self, controls, load_factor=1.0):
        net = copy.deepcopy(self.net)
        net.load["scaling"] *= load_factor
        for row in self.posed.settings.to_dict("records"):
            net[row["element"]].loc[row["index"], row["quantity"]] = controls[row["control"]]
        run_quietly(net)
        return net


def two_plants():
    """A cheap slack of 100 MW, a dear plant of 100 MW, and a load of 100 MW, on lines without losses."""
    net = pp.create_empty_network(sn_mva=100)
    west, town, east = (pp.create_bus(net, 110, name=name) for name in ("West", "Town", "East"))
    pp.create_ext_grid(net, west, name="Cheap", min_p_mw=0, max_p_mw=100)
    pp.create_gen(net, east, 0, name="Dear", min_p_mw=0, max_p_mw=100)
    for end, name in ((west, "West line"), (east, "East line")):
        pp.create_line_from_parameters(net, end, town, 10, 0, 0.3, 0, 1, name=name)
    pp.create_load(net, town, 100, name="Town")
    pp.create_poly_cost(net, 0, "ext_grid", 10)
    pp.create_poly_cost(net, 0, "gen", 50)
    return net
