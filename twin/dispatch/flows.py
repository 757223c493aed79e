"""The power flows of many candidates in all scenarios of an hour, as one batch."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Complexes, Reals
from twin.dispatch.kernels import Layout, Results, Steps, base_case_batch, solve_candidates
from twin.dispatch.problem import DispatchProblem, Stepped
from twin.grid.cases import contingency_cases
from twin.grid.kernels.simd import WIDTH
from twin.grid.regulators import pattern_of, ties_of


@dataclass(frozen=True)
class Hour:
    """What the scenarios feed in and draw, apart from the units. The last fills the lanes that are left over."""

    scenarios: int
    generation: Reals  # [blocks, nodes], complex lanes
    demand: Reals
    net_demand_mw: Reals  # [scenarios, nodes]


@dataclass(frozen=True)
class Solved:
    """[candidates] each. What diverged is NaN."""

    voltage: Reals  # to start similar candidates from
    slack_mw: Reals  # [candidates, scenarios, slacks]
    losses_mw: Reals  # [candidates, scenarios]
    extremes: Reals  # [candidates, 2, limits]: the lowest and the highest over the scenarios
    last_measured: Reals  # [blocks, limits] lanes

    @property
    def measured(self) -> Reals:
        """[scenarios, limits] of the last candidate."""
        return _by_scenario(self.last_measured, self.losses_mw.shape[1])


class FlowSolver:
    """Not for two threads at once."""

    def __init__(self, problem: DispatchProblem) -> None:
        self.problem, network = problem, problem.network
        self.flows_solved = 0
        own = network._replace(admittance_pu=network.admittance_pu.copy(), shunt_pu=network.shunt_pu.copy())
        base_case = contingency_cases(own, (), {})
        pattern = pattern_of(own, ties := ties_of(own, base_case))
        self._model = (own, pattern, base_case_batch(own, base_case, ties, pattern), _layout(problem))

    def hour(self, power_mva: Complexes) -> Hour:
        """From P + jQ [scenarios, injections], in the injections' own signs."""
        network = self.problem.network
        fed_in = power_mva * network.injection_sign / network.base_mva
        fed_in.real[:, self.problem.unit_injection] = 0
        generation = np.tile(network.fixed_pu, (len(fed_in), 1))
        demand = np.zeros_like(generation)
        np.add.at(generation.T, network.injection_node, (fed_in * network.injection_is_constant).T)
        np.subtract.at(demand.T, network.injection_node, (fed_in * ~network.injection_is_constant).T)
        scheduled = np.bincount(network.infeeds.node, network.infeeds.power_pu.real, network.nodes)
        net_demand_mw = (demand - generation - scheduled).real * network.base_mva
        return Hour(len(fed_in), _as_lanes(generation), _as_lanes(demand), net_demand_mw)

    def solve(self, hour: Hour, controls: Reals, tolerance_mva: float, voltage: Reals | None = None) -> Solved:
        """`controls` has a row for each candidate, and so has `voltage`, which is started from and overwritten."""
        problem, count, blocks = self.problem, len(controls), len(hour.demand)
        if voltage is None:
            voltage = np.tile(_as_lanes(problem.network.start_voltage_pu[None]), (count, blocks, 1, 1, 1))
        results = Results(
            voltage,
            np.empty((count, blocks, len(problem.slacks), WIDTH)),
            np.empty((count, blocks, WIDTH)),
            np.empty((count, 2, len(problem.limits))),
            np.empty((blocks, len(problem.limits), WIDTH)),
        )
        tolerance_pu = tolerance_mva / problem.network.base_mva
        solve_candidates(
            *self._model, hour.generation, hour.demand, np.ascontiguousarray(controls), tolerance_pu, results
        )
        self.flows_solved += count * hour.scenarios
        losses_mw = results.losses_mw.reshape(count, -1)[:, : hour.scenarios]
        slack_mw = _by_scenario(results.slack_mw, hour.scenarios)
        return Solved(voltage, slack_mw, losses_mw, results.extremes, results.measured)


def _layout(problem: DispatchProblem) -> Layout:
    def steps(devices: Stepped, first: int) -> Steps:
        return Steps(devices.place, first + devices.owner, devices.lowest[devices.owner], devices.admittance_pu)

    slack_node = problem.slacks.node
    return Layout(
        unit_node=problem.units.node,
        unit_is_constant=problem.network.injection_is_constant[problem.unit_injection],
        regulator_node=problem.regulators.node,
        slack_node=slack_node,
        is_slack=problem.network.slack,
        slack_share=1 / np.bincount(slack_node)[slack_node],
        bus_node=problem.grid.buses.node[problem.supplied],
        taps=steps(problem.taps, problem.steps.start),
        shunts=steps(problem.shunts, problem.steps.start + len(problem.taps)),
        fixed_shunt_pu=problem.network.shunt_pu,
    )


def _as_lanes(values: Complexes) -> Reals:
    """[blocks, nodes, 2, WIDTH] from [scenarios, nodes]."""
    blocks = np.pad(values, ((0, -len(values) % WIDTH), (0, 0)), "edge").reshape(-1, WIDTH, values.shape[1])
    return np.ascontiguousarray(np.stack([blocks.real, blocks.imag]).transpose(1, 3, 0, 2))


def _by_scenario(lanes: Reals, scenarios: int) -> Reals:
    """[..., scenarios, rows] from [..., blocks, rows, WIDTH]."""
    return lanes.swapaxes(-1, -2).reshape(*lanes.shape[:-3], -1, lanes.shape[-2])[..., :scenarios, :]
