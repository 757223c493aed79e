"""A branch's loading, which is the highest share of any of its ratings at any end, and its gradient."""

import numpy as np

from twin.arrays import Reals
from twin.compiled import inlined, inner_kernel
from twin.grid.cases import Cases
from twin.grid.kernels.batch import Batch, add_in_lane, admittances, in_lane, open_line
from twin.grid.kernels.simd import dot, larger, load, pair, sqrt, store, where_positive
from twin.grid.network import ACTIVE_POWER, APPARENT_POWER, CURRENT, NONE, Network


@inner_kernel
def measure_loading(network: Network, batch: Batch, loading: Reals) -> None:
    """A double circuit that loses a circuit loses half its admittance and half its rating, which cancel."""
    ends, y, percent, voltage = network.ends, network.admittance_pu, network.percent_per_pu, batch.voltage
    for branch in range(len(loading)):
        store(loading, branch, pair(0.0, 0.0).real)
    for link, branch in enumerate(network.link_branch):
        if branch != NONE:
            v_from, v_to, highest = load(voltage, ends[link, 0]), load(voltage, ends[link, 1]), load(loading, branch)
            for end in range(2):
                y_from, y_to = admittances(y, network.link_tap, batch.tapped, link, end)
                current = v_from * y_from + v_to * y_to
                highest = larger(highest, dot(current, current) * percent[link, end, CURRENT] ** 2)
                if percent[link, end, APPARENT_POWER] or percent[link, end, ACTIVE_POWER]:
                    v = load(voltage, ends[link, end])
                    active = dot(v, current) * percent[link, end, ACTIVE_POWER]
                    apparent = dot(current, current) * dot(v, v) * percent[link, end, APPARENT_POWER] ** 2
                    highest = larger(highest, larger(active * active, apparent))
            store(loading, branch, where_positive(load(batch.share, link), highest, load(loading, branch)))
    for branch in range(len(loading)):
        store(loading, branch, sqrt(load(loading, branch)))


@inner_kernel
def measure_open_lines(network: Network, cases: Cases, batch: Batch, loading: Reals) -> None:
    """Their charging currents, after `measure_loading`."""
    for lane, case in enumerate(batch.case):
        for link in range(len(network.ends) if cases.busbar_fault[case] else 0):
            end, y = open_line(network, cases, case, link)
            if end != NONE:
                v = in_lane(batch.voltage, network.ends[link, end], lane)
                loading[network.link_branch[link], lane] = _at_end(network.percent_per_pu[link, end], v, y * v)[0]


@inner_kernel
def _at_end(percent: Reals, v: complex, current: complex) -> tuple[float, complex, complex]:
    """The loading L, and the g and h with which dL = Re(g dI) + Re(h dV / V)."""
    power = v * current.conjugate()
    by_current, by_apparent = percent[CURRENT] * abs(current), percent[APPARENT_POWER] * abs(power)
    loading = max(by_current, by_apparent, percent[ACTIVE_POWER] * abs(power.real))
    if loading == 0:
        return 0.0, 0j, 0j
    if loading > max(by_current, by_apparent):
        return loading, loading / power.real * v.conjugate(), loading / power.real * power
    return loading, loading / current, complex(0.0 if loading == by_current else loading)


@inlined
def _current_term(network: Network, batch: Batch, lane: int, link: int, end: int, other: int) -> complex:
    row = network.link_tap[link]
    y = (
        network.admittance_pu[link, end, other]
        if row == NONE
        else in_lane(batch.tapped, 4 * row + 2 * end + other, lane)
    )
    return y * in_lane(batch.voltage, network.ends[link, other], lane)


@inner_kernel
def set_loading_gradient(network: Network, batch: Batch, lane: int, branch: int) -> None:
    """Add dL/dθ and dL/dm to `vector`, taken at the end of the branch that is loaded most."""
    highest, link, by_end = 0.0, NONE, (0j, 0j)
    for candidate, owner in enumerate(network.link_branch):
        if owner == branch and batch.share[candidate, lane] > 0:
            for end in range(2):
                a = _current_term(network, batch, lane, candidate, end, np.int64(0))
                b = _current_term(network, batch, lane, candidate, end, np.int64(1))
                v = in_lane(batch.voltage, network.ends[candidate, end], lane)
                loading, g, h = _at_end(network.percent_per_pu[candidate, end], v, a + b)
                if loading > highest:
                    highest, link, by_end = loading, candidate, (g * a + h * (1 - end), g * b + h * end)
    for end in range(2 if link != NONE else 0):
        add_in_lane(batch.vector, network.ends[link, end], lane, complex(-by_end[end].imag, by_end[end].real))
