"""The meters, and what each would read in a solved base case. Signs and units are those of pandapower's results."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals, Texts
from twin.grid.base_case import BaseCase
from twin.grid.elements import Elements
from twin.grid.network import NONE, voltage_factor

NOISE_FLOOR = 0.3  # of full scale: a smaller reading is no more exact than one of this size
TAP_SIGMA = 0.05  # steps


class MeterQuantity(StrEnum):
    ACTIVE_POWER = "p_mw"
    REACTIVE_POWER = "q_mvar"
    CURRENT = "i_ka"
    VOLTAGE = "vm_pu"
    VOLTAGE_KV = "vm_kv"
    TAP = "tap_pos"


class Terms(NamedTuple):
    """A meter reads the sum of its terms. Of a complex power S, a term is Re(weight * S)."""

    meter: Integers
    position: Integers
    weight: Complexes


@dataclass(frozen=True)
class Meters(Elements):
    side: Texts  # empty where none applies
    quantity: Texts
    full_scale: Reals  # such as the rating of its branch
    branch: Integers  # whose flow it measures, else NONE
    flows: Terms  # the power or the current into a link, by 2 * link + end
    injections: Terms
    voltages: Terms  # by node
    taps: Terms

    @cached_property
    def label(self) -> Texts:
        """For a message."""
        parts = zip(self.quantity, self.name, self.side, strict=True)
        return np.array([f"{what} of {name}" + (f" ({side})" if side else "") for what, name, side in parts], object)

    @cached_property
    def is_tap(self) -> Flags:
        return np.asarray(self.quantity == MeterQuantity.TAP)

    @cached_property
    def is_flow(self) -> Flags:
        return np.asarray(self.branch != NONE)

    @cached_property
    def is_power(self) -> Flags:
        return np.isin(self.quantity, [MeterQuantity.ACTIVE_POWER, MeterQuantity.REACTIVE_POWER])

    @cached_property
    def is_current(self) -> Flags:
        return np.asarray(self.quantity == MeterQuantity.CURRENT)

    def sigma(self, readings: Reals, accuracy: float) -> Reals:
        """The standard deviation of each reading. `accuracy` is a share."""
        return np.where(self.is_tap, TAP_SIGMA, accuracy * np.hypot(readings, NOISE_FLOOR * self.full_scale))


class Response(NamedTuple):
    """[meters, ...]: the derivatives of the readings. Active power and angles are the real parts."""

    by_injection: Complexes  # per MW and Mvar, in each injection's own sign
    by_shift: Complexes
    by_node: Complexes  # per unit fed in


class Measured:
    """The measurement function h and its derivatives, at one base case."""

    def __init__(self, meters: Meters, case: BaseCase) -> None:
        self.case, self._meters, self._network = case, meters, case.engine.network
        self._link, self._end = np.divmod(meters.flows.position, 2)
        self._nodes = self._network.ends[self._link]
        self._parts = case.admittance_pu[self._link, self._end] * case.voltage_pu[self._nodes]  # of each current
        self._is_current = meters.is_current[meters.flows.meter]
        current, weight = self._parts.sum(axis=1), meters.flows.weight
        self._at_own_end = weight * case.voltage_pu[self._network.ends[self._link, self._end]]
        # Each term is Re(_per_current * I), whether it is a power or the current's magnitude.
        self._per_current = np.where(
            self._is_current, weight * np.exp(-1j * np.angle(current)), self._at_own_end.conj()
        )

    @cached_property
    def values(self) -> Reals:
        meters, case, network, injection = self._meters, self.case, self._network, self._meters.injections.position
        power_mva = case.power_mva[injection]
        if len(injection):
            factor = voltage_factor(network, injection, np.abs(case.voltage_pu[network.injection_node[injection]]))
            power_mva = (power_mva.view(float) * factor.view(float)).view(complex)
        sums = (
            (meters.flows, self._per_current * self._parts.sum(axis=1)),
            (meters.injections, meters.injections.weight * power_mva),
            (meters.voltages, meters.voltages.weight * np.abs(case.voltage_pu[meters.voltages.position])),
            (meters.taps, case.tap_pos[meters.taps.position]),
        )
        return np.sum([np.bincount(terms.meter, each.real, len(meters)) for terms, each in sums], axis=0, dtype=float)

    @cached_property
    def response(self) -> Response:
        """With dV = V (dm + j dθ), a function that changes by Re(c (dm + j dθ)) has the gradient j c."""
        meters, case, network = self._meters, self.case, self._network
        change = self._per_current[:, None] * self._parts
        power = self._at_own_end * self._parts.sum(axis=1).conj()
        change[np.arange(len(change)), self._end] += np.where(self._is_current, 0, power)
        gradient, voltages = np.zeros((len(meters), network.nodes), complex), meters.voltages
        np.add.at(gradient, (meters.flows.meter[:, None], self._nodes), 1j * change)
        gradient[voltages.meter, voltages.position] = 1j * voltages.weight * np.abs(case.voltage_pu[voltages.position])
        by_node, by_shift = case.responses(gradient)
        by_injection = by_node.take(network.injection_node, axis=1) * (network.injection_sign / network.base_mva)
        own = meters.injections
        by_injection[own.meter, own.position] += own.weight.conj() * case.engine.supplied[own.position]
        return Response(by_injection, by_shift, by_node)

    def by_tap(self) -> Reals:
        """[meters, tap changers], per step."""
        network, taps = self._network, self._meters.taps
        by_link = self.by_admittance(np.flatnonzero(network.link_tap != NONE), self.case.admittance_per_step)
        by_tap = by_link @ (network.taps.owner[:, None] == np.arange(len(network.taps.branch)))
        by_tap[taps.meter, taps.position] += 1
        return by_tap

    def by_admittance(self, links: Integers, change_pu: Complexes) -> Reals:
        """[meters, links], if each changes by this [links, 2, 2]. That draws power at its ends, through its meters."""
        nodes = self._network.ends[links]
        voltage = self.case.voltage_pu[nodes]
        current = (change_pu * voltage[:, None]).sum(axis=2)
        result = -(self.response.by_node[:, nodes] * (voltage.conj() * current)).real.sum(axis=2)
        column = np.full(len(self._network.ends), NONE)
        column[links] = np.arange(len(links))
        on = np.flatnonzero(column[self._link] != NONE)
        through_meter = (self._per_current[on] * current[column[self._link[on]], self._end[on]]).real
        np.add.at(result, (self._meters.flows.meter[on], column[self._link[on]]), through_meter)
        return result
