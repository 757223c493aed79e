"""Where the colony starts: the classical economic dispatch, which knows losses but no voltages and no ratings."""

import numpy as np
from scipy.optimize import minimize

from twin.arrays import Reals
from twin.dispatch.flows import Hour
from twin.dispatch.linear import LinearGrid
from twin.dispatch.problem import DispatchProblem, Objective

STIFFNESS_PER_MW = 0.3  # of the penalty that keeps the slacks in range, in units of the price
HEADROOM = 0.25  # of the voltage band, left above the set-points for the buses that nothing regulates


def price_per_mwh(problem: DispatchProblem, objective: Objective) -> float:
    """What a MWh is worth at most, roughly, in the objective's unit."""
    if objective == "losses":
        return 1.0
    prices = [each.price_of(np.nan_to_num(each.highest_mw, posinf=0)) for each in (problem.units, problem.slacks)]
    return float(np.abs(np.concatenate(prices)).mean()) or 1.0


def starting_controls(problem: DispatchProblem, linear: LinearGrid, objective: Objective, hours: list[Hour]) -> Reals:
    """[hours, controls]: each hour within a ramp of the one before, at a high and even voltage, the steps as saved."""
    buses, supplied = problem.grid.buses, problem.supplied
    lowest_pu, highest_pu = np.median(buses.min_vm_pu[supplied]), np.median(buses.max_vm_pu[supplied])
    voltage_pu = np.full(len(problem.regulators), highest_pu - HEADROOM * (highest_pu - lowest_pu))
    units_before: list[Reals] = []
    slacks_before: list[Reals] = []
    controls = []
    for hour in hours:
        ranges = problem.units.reach_mw(units_before), problem.slacks.reach_mw(slacks_before)
        p_mw, slack_mw = _economic_dispatch(problem, linear, objective, hour, *ranges)
        units_before, slacks_before = [p_mw], [slack_mw]
        controls.append(np.concatenate([p_mw, voltage_pu, problem.taps.saved, problem.shunts.saved]))
    return problem.within(np.array(controls), [])


def _economic_dispatch(
    problem: DispatchProblem,
    linear: LinearGrid,
    objective: Objective,
    hour: Hour,
    unit_range_mw: tuple[Reals, Reals],
    slack_range_mw: tuple[Reals, Reals],
) -> tuple[Reals, Reals]:
    """The units' power for the mean scenario, and the slacks' [scenarios, slacks], who share theirs equally."""
    units, slacks, price = problem.units, problem.slacks, price_per_mwh(problem, objective)
    unit_factors, demand_mw = linear.flow_factors[:, units.node], hour.net_demand_mw.sum(axis=1, keepdims=True)
    flow_of_demand_mw = linear.flow_factors @ hour.net_demand_mw.mean(axis=0)

    def balance(p_mw: Reals) -> tuple[float, Reals, Reals]:
        flow_mw = unit_factors @ p_mw - flow_of_demand_mw
        losses_mw = float(linear.loss_per_mw2 @ flow_mw**2)
        slack_mw = (demand_mw + losses_mw - p_mw.sum()) * np.full(len(slacks), 1 / len(slacks))
        return losses_mw, 2 * (linear.loss_per_mw2 * flow_mw) @ unit_factors, slack_mw

    def value_and_gradient(p_mw: Reals) -> tuple[float, Reals]:
        losses_mw, marginal_losses, slack_mw = balance(p_mw)
        over = np.maximum((slack_mw - slack_range_mw[1]).max(axis=0), 0)
        under = np.maximum((slack_range_mw[0] - slack_mw).max(axis=0), 0)
        value = STIFFNESS_PER_MW * (over @ over + under @ under) / 2
        gradient = STIFFNESS_PER_MW * (over - under).mean() * (marginal_losses - 1)
        if objective == "losses":
            return value + losses_mw, gradient + marginal_losses
        cost = units.cost_of(p_mw) + slacks.cost_of(slack_mw).mean()
        slope = units.price_of(p_mw) + slacks.price_of(slack_mw).mean() * (marginal_losses - 1)
        return value + cost / price, gradient + slope / price

    p_mw = np.mean(unit_range_mw, axis=0)
    if len(units):
        bounds = np.transpose(unit_range_mw)
        p_mw = minimize(value_and_gradient, p_mw, jac=True, method="L-BFGS-B", bounds=bounds).x
    return p_mw, balance(p_mw)[2]
