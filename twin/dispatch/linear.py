"""The grid in the decoupled, linear approximation. It guides the search, and never judges a candidate."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from twin.arrays import Flags, Reals
from twin.dispatch.problem import DispatchProblem

JITTER = 1e-9  # keeps the matrix regular where reactances cancel


@dataclass(frozen=True)
class LinearGrid:
    flow_factors: Reals  # [links, nodes]: the DC flow for each MW that is fed in, and taken out at the slacks
    loss_per_mw2: Reals  # [links]
    mvar_per_pu: Reals  # [regulators, regulators]: how each one's reactive power follows the set-points

    @classmethod
    def of(cls, problem: DispatchProblem) -> "LinearGrid":
        network, held = problem.network, problem.regulators.node
        nodes, own = eye_array(network.nodes, format="csr"), network.admittance_pu[:, 1, 1]
        incidence = nodes[network.ends[:, 0]] - nodes[network.ends[:, 1]]
        susceptance = np.abs(network.admittance_pu[:, 0, 1]) * np.where(own.imag > 0, -1, 1)
        by_angle = diags_array(susceptance) @ incidence
        laplacian = csr_array(incidence.T @ by_angle)
        flow_factors = _response(laplacian, ~network.slack, by_angle.T.toarray()).T
        voltage = nodes[held].T.toarray() - _response(laplacian, ~network.holds_voltage, laplacian[held].T.toarray())
        resistance = np.maximum((1 / own).real, 0)
        return cls(flow_factors, resistance / network.base_mva, laplacian[held] @ voltage * network.base_mva)


def _response(laplacian: csr_array, free: Flags, fed_in: Reals) -> Reals:
    """The potentials [nodes, cases] while those of the other nodes are held at 0."""
    potential = np.zeros(fed_in.shape)
    if free.any():
        potential[free] = splu((laplacian[free][:, free] + JITTER * eye_array(free.sum())).tocsc()).solve(fed_in[free])
    return potential
