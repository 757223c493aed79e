"""The N-1 engine: every contingency in AC, for many states of the injections in one call."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from twin.arrays import Complexes, Flags, Integers, Reals
from twin.grid.cases import SLACK, Failure, contingency_cases, island_labels
from twin.grid.kernels.contingency_kernels import Solutions, solve_contingencies, solve_sensitivities
from twin.grid.network import NONE, HeldValues, Network, rating_mva, voltage_factor, without_circuits
from twin.grid.parallel import merged
from twin.grid.regulators import pattern_of, ties_of

# The mismatch that may be left, as a share of the smallest rating: 1e-5 is a thousandth of a point of its loading.
TOLERANCE = 1e-5
MOST_FAILURES = 12  # of the backup, for one state of the injections

# Another solver for one case: from the injections, all that is out and the infeeds' roles, to loadings and voltages.
Solver = Callable[[Complexes, Failure, Integers], tuple[Reals, Complexes] | None]


@dataclass(frozen=True)
class Flows:
    """The solved cases. One that did not converge has loadings of 0 and meaningless voltages."""

    power_mva: Complexes  # [states, injections]
    loading_percent: Reals  # [states, cases, branches]
    voltage_pu: Complexes  # [states, cases, nodes]
    converged: Flags  # [states, cases]
    limited: Integers  # [states, cases, infeeds]: 1 at or beyond its upper reactive limit, -1 at the lower, else 0
    tap_pos: Reals  # [states, tap changers]
    balance_pu: Reals  # [states, cases, most]: what each of `Cases.bounded_slacks` gives beyond its schedule, or NaN
    rating: Reals | None = None  # [states, branches]: what the loadings refer to, as a factor on the grid's own rating

    @cached_property
    def n1_loading_percent(self) -> Reals:
        """[states, branches]: the highest loading over the cases that converged, NaN if none did."""
        return np.where(self.converged.any(axis=1, keepdims=True), self.loading_percent.max(axis=1), np.nan)

    @property
    def solutions(self) -> Solutions:
        return Solutions(
            self.loading_percent, self.voltage_pu, self.converged, self.limited, self.tap_pos, self.balance_pu
        )

    @property
    def base_loading_percent(self) -> Reals:
        return np.where(self.converged[:, :1], self.loading_percent[:, 0], np.nan)


class Engine:
    """Holds what depends on the topology alone. No result depends on an earlier call.

    `backup` gets the cases that Newton's method gives up on, or all of them if the network is not `exact`, that is,
    if it leaves out devices that the backup models. Several threads may use an engine, but only one its backup.
    `failures` has what fails in each contingency.
    """

    def __init__(
        self,
        intact: Network,
        failures: Mapping[int, Failure],
        backup: Solver | None = None,
        exact: bool = True,
        circuits_out: tuple[int, ...] = (),
    ) -> None:
        self.network = network = without_circuits(intact, circuits_out)
        self.cases = contingency_cases(intact, circuits_out, failures)
        self.circuits_out = circuits_out
        self._intact, self._failures, self._backup, self._exact = intact, failures, backup, exact
        self.merged = merged(network, self.cases)
        ties = ties_of(network, self.cases)
        self.model = self.merged, ties, pattern_of(self.merged.network, ties)
        smallest_rating_pu = 100 / network.percent_per_pu.max(initial=network.base_mva)  # at most 100 MVA
        rounding_pu = np.finfo(float).eps * 4 * float(np.linalg.norm(network.admittance_pu))
        self.tolerance_pu = max(TOLERANCE * smallest_rating_pu, 1e-8 / network.base_mva, rounding_pu)
        may_fail = [injection for failure in failures.values() for injection in failure.injections]
        self._apart = np.union1d(np.array(may_fail, int), np.flatnonzero(~network.injection_is_constant))
        column = network.injection_node.copy()
        column[self._apart] = network.nodes + np.arange(len(self._apart))
        connected = np.flatnonzero(column != NONE)
        self._feed_in = csr_array(  # [columns, injections], per unit for each MVA
            (network.injection_sign[connected] / network.base_mva, (column[connected], connected)),
            shape=(network.nodes + len(self._apart) + network.shifts, len(column)),
        )

    def without(self, circuits_out: tuple[int, ...]) -> "Engine":
        """An engine for the same contingencies while these circuits are out, and no other. A branch may repeat."""
        return Engine(self._intact, self._failures, self._backup, self._exact, circuits_out)

    @cached_property
    def rating_mva(self) -> Reals:
        return rating_mva(self.network)

    @cached_property
    def supplied(self) -> Flags:
        """[injections], in the base case."""
        return ~np.append(self.cases.dead[0], False)[self.network.injection_node]  # NONE picks the last

    @cached_property
    def island(self) -> Integers:
        """[nodes]: a label, in the base case."""
        return island_labels(self.network)

    @cached_property
    def is_connected(self) -> Flags:
        """[nodes]: a link in service ends there."""
        in_service = self.network.admittance_pu[:, 0, 1] != 0
        return np.bincount(self.network.ends[in_service].ravel(), minlength=self.network.nodes) > 0

    def is_meshed(self, branch: int) -> bool:
        """Whether it is in service, and all that has supply would keep it without one of its circuits."""
        network, dead = self.network, self.cases.dead[0]
        if not network.circuits[branch] or dead[network.ends[network.link_branch == branch]].any():
            return False
        label = island_labels(network, Counter([branch]))
        return bool(np.isin(label[~dead], label[network.infeeds.node[self.cases.role[0] & SLACK != 0]]).all())

    @cached_property
    def cut_off(self) -> csr_array:
        """[cases, injections and then nodes]: 1 for what has supply in the base case, and not in this one."""
        dead, nodes = self.cases.dead, np.arange(self.network.nodes)
        return csr_array((dead & ~dead[0])[:, np.concatenate([self.network.injection_node, nodes])], dtype=float)

    def solve(
        self,
        power_mva: Complexes,
        *,
        persist: bool = False,
        rating: Reals | None = None,
        held: HeldValues | None = None,
    ) -> Flows:
        """Solve all cases for each row of P + jQ, in the injections' own signs. Similar rows should be neighbours.

        `persist` asks the backup, which is a thousand times slower, about the cases that diverge. `rating` is as
        in `Flows`. `held` is for a network without a backup.
        """
        states, (cases, nodes) = len(power_mva), self.cases.dead.shape
        flows = Flows(
            np.ascontiguousarray(power_mva, np.complex128),
            (np.empty if self._exact else np.zeros)((states, cases, len(self.network.circuits)), np.float32),
            (np.empty if self._exact else np.ones)((states, cases, nodes), np.complex64),
            np.zeros((states, cases), bool),
            np.zeros((states, *self.cases.role.shape), np.int8),
            np.empty((states, len(self.network.taps.branch))),
            np.full((states, *self.cases.bounded_slacks.shape), np.nan),
            rating,
        )
        if self._exact:
            held = self.for_kernel(held, states)
            solve_contingencies(*self.model, self.tolerance_pu, flows.power_mva, held, flows.solutions)
        if self._backup and (persist or not self._exact):
            for state in range(states):
                self._ask_backup(self._backup, flows, state)
        if rating is not None:
            np.divide(flows.loading_percent, rating[:, None].astype(np.float32), out=flows.loading_percent)
        return flows

    def for_kernel(self, held: HeldValues | None, states: int) -> HeldValues:
        """Each other kind of array, such as a read-only one, would have the kernels compiled again."""
        if held is None:
            return HeldValues.as_saved(self.network, states)
        return HeldValues(np.array(held.shift, complex, order="C"), np.array(held.tap_pos, float), held.taps_regulate)

    def _ask_backup(self, backup: Solver, flows: Flows, state: int) -> None:
        """It is slowest where it fails. So after a few failures the rest stays unsolved, unless it alone solves any."""
        failures = 0
        for case in np.flatnonzero(~flows.converged[state]):
            failure = self._failures.get(int(self.cases.contingency[case]), Failure())
            failure = replace(failure, branches=self.circuits_out + failure.branches)
            if solution := backup(flows.power_mva[state], failure, self.cases.role[case]):
                flows.loading_percent[state, case], flows.voltage_pu[state, case] = solution
                flows.converged[state, case] = True
            elif (failures := failures + 1) >= MOST_FAILURES and (self._exact or not flows.converged[state].any()):
                return

    def sensitivities(self, flows: Flows, states: Integers, cases: Integers, branches: Integers) -> Complexes:
        """[constraints, columns]: percentage points of loading per unit fed in, for active power as the real part.

        Row i is the derivative of `flows.loading_percent[states[i], cases[i], branches[i]]`. The columns are the nodes,
        the injections that act otherwise than their node, since they may fail or depend on its voltage, and the shifts.
        `per_injection` turns them into points per MW and Mvar of each injection.
        """
        network, node = self.network, self.network.injection_node[self._apart]
        result = np.empty((len(states), self._feed_in.shape[0]), np.complex64)
        picks = (np.ascontiguousarray(index, np.int64) for index in (states, cases, branches))
        by_shift, first_shift = np.zeros((len(states), network.shifts), complex), network.nodes + len(node)
        solve_sensitivities(*self.model, flows.power_mva, flows.solutions, *picks, result, by_shift)
        result[:, first_shift:] = by_shift
        if len(node):
            vm_pu = np.abs(flows.voltage_pu[states[:, None], cases[:, None], node])
            drawn = voltage_factor(network, self._apart, vm_pu)
            drawn[(self.cases.lost_injections[cases, :, None] == self._apart).any(axis=1)] = 0
            by_own = result.real[:, node] * drawn.real + 1j * result.imag[:, node] * drawn.imag
            result[:, network.nodes : first_shift] = by_own
        if flows.rating is not None:
            result /= flows.rating[states, branches][:, None]
        return result

    def per_injection(self, sensitivities: Complexes) -> Complexes:
        return sensitivities @ self._feed_in

    def fed_in_pu(self, power_mva: Complexes) -> Complexes:
        """[rows, columns] from [rows, injections]."""
        return np.ascontiguousarray((self._feed_in @ power_mva.T).T, np.complex128)
