"""Calling pandapower's power flow."""

import logging
import warnings
from typing import Any

import numpy as np
import pandapower as pp

ANY_MISMATCH_MVA = 1e99  # with this tolerance `runpp` builds its case and its start values, and iterates no further
SOLVER_ONLY_OPTIONS = ("enforce_q_lims", "enforce_p_lims", "distributed_slack", "tdpf")


def run_quietly(net: pp.pandapowerNet, **options: Any) -> None:
    """`runpp` without its compiler, which takes seconds to start, and without the warnings of a diverging case."""
    log = logging.getLogger("pandapower")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            pp.runpp(net, numba=False, lightsim2grid=False, **options)
    finally:
        log.setLevel(level)


def run_plainly(net: pp.pandapowerNet, **options: Any) -> None:
    """Without the limits and the loops that the grid's saved options ask for."""
    saved = net.get("user_pf_options") or {}
    net.user_pf_options = {option: value for option, value in saved.items() if option not in SOLVER_ONLY_OPTIONS}
    try:
        run_quietly(net, **options)
    finally:
        net.user_pf_options = saved


def build_case(net: pp.pandapowerNet) -> None:
    """Leave pandapower's case and its start values in `net`."""
    run_plainly(net, tolerance_mva=ANY_MISMATCH_MVA)


def without_profiles(net: pp.pandapowerNet) -> pp.pandapowerNet:
    """The same tables, but for those that are slow to copy and that a power flow does not read."""
    return pp.pandapowerNet({key: value for key, value in net.items() if key not in ("profiles", "_ppc")})
