"""MATPOWER's ratings, and its model of a transformer: an ideal one at the from bus, then a pi section.

`from_ppc` puts the tap on the wrong side if the from bus is the lower voltage, turns charging into magnetising current,
and makes an unrated impedance, always in service, of a transformer at nominal ratio.
"""

import numpy as np
from pandapower.auxiliary import pandapowerNet
from pandapower.create import create_transformers_from_parameters
from pandapower.pypower.idx_brch import BR_B, BR_R, BR_STATUS, BR_X, F_BUS, RATE_A, RATE_B, RATE_C, SHIFT, T_BUS, TAP

from adapters.grid.files.loaded import listing
from adapters.grid.ratings import NO_LIMIT
from twin.arrays import Reals


def settle_ratings(branch: Reals) -> list[str]:
    """Leaves the permanent rating in RATE_A and the one after a contingency in RATE_B, with 0 for none."""
    rate_a, rate_b, rate_c = np.nan_to_num(branch[:, [RATE_A, RATE_B, RATE_C]], posinf=0).T
    temporary = np.where(rate_b > 0, rate_b, rate_c)
    branch[:, RATE_A], branch[:, RATE_B] = np.where(rate_a > 0, rate_a, temporary), temporary
    rows = np.flatnonzero((rate_a == 0) & (temporary > 0) & (branch[:, BR_STATUS] != 0)) + 1
    note = f"Where rateA is 0, the temporary rating also holds in the base case: branch {listing(rows)}."
    return [note] if len(rows) else []


def n1_limit_percent(branch: Reals) -> Reals:
    return 100 * np.where(branch[:, RATE_B] > 0, branch[:, RATE_B], np.nan) / branch[:, RATE_A]


def add_transformers(net: pandapowerNet, branch: Reals, names: np.ndarray) -> None:
    start, end, kv = branch[:, F_BUS].astype(int), branch[:, T_BUS].astype(int), net.bus.vn_kv
    from_hv = kv[start].to_numpy() >= kv[end].to_numpy()
    hv_bus, lv_bus = np.where(from_hv, start, end), np.where(from_hv, end, start)
    sn_mva, ratio = (
        np.where(branch[:, RATE_A] == 0, NO_LIMIT, branch[:, RATE_A]),
        np.where(branch[:, TAP], branch[:, TAP], 1),
    )
    percent = 100 * (branch[:, BR_R] + 1j * branch[:, BR_X]) * sn_mva / net.sn_mva
    at_to_mvar = branch[:, BR_B] / 2 * net.sn_mva
    create_transformers_from_parameters(
        net,
        hv_bus,
        lv_bus,
        name=names,
        sn_mva=sn_mva,
        vn_hv_kv=kv[hv_bus].to_numpy(),
        vn_lv_kv=kv[lv_bus].to_numpy(),
        vk_percent=np.copysign(np.abs(percent), percent.imag),  # its sign is that of the reactance
        vkr_percent=percent.real,
        pfe_kw=0.0,
        i0_percent=0.0,
        charging_hv_mvar=at_to_mvar / np.where(from_hv, ratio**2, 1),
        charging_lv_mvar=at_to_mvar / np.where(from_hv, 1, ratio**2),
        shift_degree=np.where(from_hv, 1, -1) * branch[:, SHIFT],
        tap_changer_type="Ratio",
        tap_side=np.where(from_hv, "hv", "lv"),
        tap_neutral=0,
        tap_pos=np.sign(ratio - 1),
        tap_step_percent=100 * np.abs(ratio - 1),
        in_service=branch[:, BR_STATUS] != 0,
        max_loading_percent=100.0,
        max_loading_percent_nminus1=n1_limit_percent(branch),
    )
