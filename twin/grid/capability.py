"""Generators that a power flow asks for more than they can give."""

import numpy as np

from twin.arrays import Flags, Reals
from twin.grid.cases import LIMITED, ON
from twin.grid.engine import Engine, Flows
from twin.grid.network import NONE

LEAST_EXCESS_MW = 0.01


def beyond_reactive_limit(engine: Engine, flows: Flows) -> Flags:
    """[infeeds]: in any case of the first state, where the limit is not enforced."""
    return np.asarray(((flows.limited[0] != 0) & (engine.cases.role & LIMITED == 0)).any(axis=0))


def beyond_max_power(engine: Engine, flows: Flows) -> Flags:
    """[infeeds]: the slacks that are, in any case of the first state."""
    beyond = engine.cases.bounded_slacks[_excess_mw(engine, flows, slice(None))[0] > 0]
    return np.isin(np.arange(len(engine.network.infeeds.node)), beyond)


def shortfall_mw(engine: Engine, flows: Flows) -> Reals:
    """[states]: what the generators that have really taken over as a slack cannot give. So much load has no supply."""
    slacks = engine.cases.bounded_slacks[0]
    stands_in = (slacks != NONE) & ~engine.network.infeeds.slack[slacks]
    if not stands_in.any():
        return np.zeros(len(flows.converged))
    return np.asarray(_excess_mw(engine, flows, slice(1))[:, 0, stands_in].sum(axis=1))


def _excess_mw(engine: Engine, flows: Flows, cases: slice) -> Reals:
    """[states, cases, most], for `Cases.bounded_slacks`. The other generators on a slack's node help it."""
    infeeds, base_mva, slacks = engine.network.infeeds, engine.network.base_mva, engine.cases.bounded_slacks[cases]
    scheduled_mw = (
        np.pad(flows.power_mva.real, ((0, 0), (0, 1)))[:, infeeds.injection] + infeeds.power_pu.real * base_mva
    )
    spare_mw = np.nan_to_num(infeeds.max_p_mw - scheduled_mw, posinf=1e12)
    helps = (infeeds.node[slacks, None] == infeeds.node) & (engine.cases.role[cases, None] & ON != 0)
    excess_mw = flows.balance_pu[:, cases] * base_mva - np.einsum("si,cki->sck", spare_mw, helps)
    return np.where(excess_mw > LEAST_EXCESS_MW, excess_mw, 0)
