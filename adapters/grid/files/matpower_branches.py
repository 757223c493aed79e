"""MATPOWER's ratings, and its model of a transformer: an ideal one at the from bus, then a pi section.

`from_ppc` puts the tap on the wrong side if the from bus is the lower voltage, turns charging into magnetising current,
and makes an unrated impedance, always in service, of a transformer at nominal ratio.
"""

from typing import Any

import numpy as np
import pandas as pd
from pandapower import create
from pandapower.auxiliary import pandapowerNet
from pandapower.pypower.idx_brch import BR_B, BR_R, BR_STATUS, BR_X, F_BUS, RATE_A, RATE_B, RATE_C, SHIFT, T_BUS, TAP

from adapters.grid.files.loaded import listing
from adapters.grid.ratings import NO_LIMIT
from twin.arrays import Complexes, Reals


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


def add_transformers(net: pandapowerNet, branch: Reals, names: np.ndarray) -> list[str]:
    """pandapower's transformer is a T section, so each pi section is turned into the T with the same admittances."""
    series_pu, end_pu = branch[:, BR_R] + 1j * branch[:, BR_X], 0.5j * branch[:, BR_B]
    arms_pu, leg_pu = series_pu / (1 + series_pu * end_pu / 2), end_pu * (2 + series_pu * end_pu)
    # Its magnetising branch cannot be capacitive. A third winding's load can, but needs a positive reactance.
    tertiary = (leg_pu.imag > 0) & (arms_pu.imag > 0)
    detached = (leg_pu.imag > 0) & ~tertiary
    arms_pu[detached], leg_pu[detached] = series_pu[detached], 0
    rows = _common_columns(net, branch, names)
    if not tertiary.all():
        _add_two_windings(net, rows[~tertiary], arms_pu[~tertiary], leg_pu[~tertiary])
    if tertiary.any():
        _add_three_windings(net, rows[tertiary], arms_pu[tertiary], leg_pu[tertiary])
    charged = detached & (branch[:, BR_STATUS] != 0)
    return _add_charging_shunts(net, branch[charged], names[charged]) if charged.any() else []


def _common_columns(net: pandapowerNet, branch: Reals, names: np.ndarray) -> pd.DataFrame:
    start, end = branch[:, F_BUS].astype(int), branch[:, T_BUS].astype(int)
    kv = net.bus.vn_kv
    from_hv = kv[start].to_numpy() >= kv[end].to_numpy()
    hv_bus, lv_bus = np.where(from_hv, start, end), np.where(from_hv, end, start)
    off_nominal = np.where(branch[:, TAP] == 0, 0, branch[:, TAP] - 1)
    return pd.DataFrame(
        {
            "name": names,
            "hv_buses": hv_bus,
            "lv_buses": lv_bus,
            "sn_mva": np.where(branch[:, RATE_A] == 0, NO_LIMIT, branch[:, RATE_A]),
            "vn_hv_kv": kv[hv_bus].to_numpy(),
            "vn_lv_kv": kv[lv_bus].to_numpy(),
            "shift_degree": np.where(from_hv, 1, -1) * branch[:, SHIFT],
            "tap_changer_type": "Ratio",
            "tap_side": np.where(from_hv, "hv", "lv"),
            "tap_neutral": 0,
            "tap_pos": np.sign(off_nominal),
            "tap_step_percent": 100 * np.abs(off_nominal),
            "in_service": branch[:, BR_STATUS] != 0,
            "max_loading_percent": 100.0,
            "max_loading_percent_nminus1": n1_limit_percent(branch),
        }
    )


def _arguments(rows: pd.DataFrame) -> dict[str, Any]:
    return {str(column): values.to_numpy() for column, values in rows.items()} | {"index": rows.index}


def _short_circuit_percent(impedance_pu: Complexes, rating_pu: Reals) -> tuple[Reals, Reals]:
    """vk and vkr. The sign of vk is that of the reactance."""
    percent = 100 * impedance_pu * rating_pu
    return np.copysign(np.abs(percent), percent.imag), percent.real


def _add_two_windings(net: pandapowerNet, rows: pd.DataFrame, arms_pu: Complexes, leg_pu: Complexes) -> None:
    rating_pu = rows.sn_mva.to_numpy() / net.sn_mva
    vk, vkr = _short_circuit_percent(arms_pu, rating_pu)
    rows = rows.assign(
        vk_percent=vk, vkr_percent=vkr, pfe_kw=1e3 * leg_pu.real * net.sn_mva, i0_percent=100 * abs(leg_pu) / rating_pu
    )
    create.create_transformers_from_parameters(net, **_arguments(rows))


def _add_three_windings(net: pandapowerNet, rows: pd.DataFrame, arms_pu: Complexes, leg_pu: Complexes) -> None:
    """Three equal arms. The third ends in a shunt, with which it is the T's leg, and is lost with the transformer."""
    vk, vkr = _short_circuit_percent(arms_pu, rows.sn_mva.to_numpy() / net.sn_mva)
    names = (rows.name + " charging").to_numpy()
    buses = create.create_buses(
        net, len(rows), rows.vn_lv_kv.to_numpy(), name=names, type="auxiliary", min_vm_pu=0.01, max_vm_pu=1.99
    )
    shunt_mva = np.conj(net.sn_mva / (1 / leg_pu - arms_pu / 2))
    create.create_shunts(net, buses, shunt_mva.imag, shunt_mva.real, name=names, max_step=0)
    rows = rows.rename(columns={"lv_buses": "mv_buses", "sn_mva": "sn_hv_mva", "shift_degree": "shift_mv_degree"})
    rows = rows.assign(
        lv_buses=buses,
        vn_mv_kv=rows.vn_lv_kv,
        sn_mv_mva=rows.sn_hv_mva,
        sn_lv_mva=np.maximum(rows.sn_hv_mva, NO_LIMIT),
        tap_side=rows.tap_side.replace("lv", "mv"),
        pfe_kw=0.0,
        i0_percent=0.0,
        **{f"vk_{side}_percent": vk for side in ("hv", "mv", "lv")},
        **{f"vkr_{side}_percent": vkr for side in ("hv", "mv", "lv")},
    )
    create.create_transformers3w_from_parameters(net, **_arguments(rows))


def _add_charging_shunts(net: pandapowerNet, branch: Reals, names: np.ndarray) -> list[str]:
    q_mvar, ratio = -branch[:, BR_B] / 2 * net.sn_mva, np.where(branch[:, TAP] == 0, 1, branch[:, TAP])
    create.create_shunts(net, branch[:, F_BUS].astype(int), q_mvar / ratio**2, name=names, max_step=0)
    create.create_shunts(net, branch[:, T_BUS].astype(int), q_mvar, name=names, max_step=0)
    return [
        "The charging of a transformer without positive reactance is no part of its loading, and stays connected "
        f"when it is lost: {listing(names)}."
    ]
