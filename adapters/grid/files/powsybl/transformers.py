"""Two- and three-winding transformers, with every step of a tap changer in pandapower's table of characteristics."""

import math

import numpy as np

from adapters.grid.files.powsybl.draft import BASE_MVA, NetDraft, Row, or_else
from adapters.grid.files.powsybl.lines import LEAST_IMPEDANCE_PU
from adapters.grid.files.powsybl.ratings import FileRatings
from adapters.grid.files.powsybl.taps import WindingState, WindingTaps
from adapters.grid.files.powsybl.topology import BusLayout, ElementEnd
from adapters.grid.ratings import NO_LIMIT

AT_THE_TERMINAL = 1e-9
"""The share of the impedance in front of the magnetising branch. pandapower divides by it."""
PAIRS = {"hv": ("hv", "mv"), "mv": ("mv", "lv"), "lv": ("hv", "lv")}
"""The windings between which pandapower's short-circuit voltages are measured."""


def add_transformers(draft: NetDraft, layout: BusLayout, ratings: FileRatings) -> None:
    changers = WindingTaps(draft, layout)
    for transformer in draft.elements("2_windings_transformers"):
        _add_two_windings(draft, layout, ratings, changers, transformer)
    for transformer in draft.elements("3_windings_transformers"):
        _add_three_windings(draft, layout, ratings, changers, transformer)


def _add_two_windings(
    draft: NetDraft, layout: BusLayout, ratings: FileRatings, changers: WindingTaps, row: Row
) -> None:
    ends = {side: layout.end(row, side) for side in (1, 2)}
    labels = dict(zip(sorted(ends, key=lambda side: -ends[side].vn_kv), ("hv", "lv"), strict=True))
    rated_mva = draft.legend.rated_mva.get(row["id"]) or row["rated_s"]
    ratings.add_rated_power(row, dict.fromkeys(ends, rated_mva))
    rating = ratings.of(row, {side: (labels[side], ends[side].vn_kv) for side in ends})
    sn_mva = or_else(rated_mva, or_else(rating.mva, NO_LIMIT))
    winding = changers.winding(row, 1, "")
    tap_side = 2 if _is_tapped_at_end_2(list(winding.steps.values())) else 1

    def inner_kv(state: WindingState) -> float:
        return row["rated_u2"] * (state.ratio if tap_side == 2 else 1)

    def short_circuit(state: WindingState) -> Row:
        return _short_circuit(_z_pu(state, inner_kv(state)), sn_mva, "")

    table = {at: _ratio(state, tap_side == 2) | short_circuit(state) for at, state in winding.steps.items()}
    buses = {labels[side]: end.bus for side, end in ends.items()}
    y_mva = winding.saved.y_s * inner_kv(winding.saved) ** 2
    in_front = AT_THE_TERMINAL if labels[1] == "hv" else 1 - AT_THE_TERMINAL
    index = draft.add(
        "trafo",
        row,
        **{f"{label}_bus": bus for label, bus in buses.items()},
        **{f"vn_{label}_kv": row[f"rated_u{side}"] for side, label in labels.items()},
        **{"sn_mva": sn_mva, "shift_degree": 0.0, "parallel": 1, "df": 1.0},
        **{"leakage_resistance_ratio_hv": in_front, "leakage_reactance_ratio_hv": in_front},
        **short_circuit(winding.saved),
        **_magnetising(y_mva, sn_mva),
        **_charging(labels[1], ends[1], winding.saved, row["rated_u2"] / row["rated_u1"]),
        **changers.columns(winding, labels[tap_side], table, buses),
        **rating.columns,
        in_service=not all(end.is_open for end in ends.values()),
    )
    layout.open_ends("t", index, list(ends.values()))


def _is_tapped_at_end_2(steps: list[WindingState]) -> bool:
    """pypowsybl moves such a tap changer to end 1, and scales the admittances by the square of its ratio."""
    size = np.array([abs(step.y_s) or 1 / (abs(step.z_ohm) or 1) for step in steps])
    return bool(steps) and np.ptp(size * [step.ratio**2 for step in steps]) < np.ptp(size)


def _add_three_windings(
    draft: NetDraft, layout: BusLayout, ratings: FileRatings, changers: WindingTaps, row: Row
) -> None:
    ordered = sorted((1, 2, 3), key=lambda side: -layout.end(row, side).vn_kv)
    sides = dict(zip(PAIRS, ordered, strict=True))
    ends = {label: layout.end(row, side) for label, side in sides.items()}
    ratings.add_rated_power(row, {side: row[f"rated_s{side}"] for side in ordered})
    rating = ratings.of(row, {side: (label, ends[label].vn_kv) for label, side in sides.items()})
    windings = {label: changers.winding(row, side, str(side)) for label, side in sides.items()}
    tapped = min(windings, key=lambda label: windings[label].precedence)
    if sum(winding.precedence == 0 for winding in windings.values()) > 1:
        draft.note("Only the first regulating tap changer of a transformer moves", [row])
    saved = {label: winding.saved for label, winding in windings.items()}
    held = saved | {tapped: saved[tapped]._replace(ratio=1.0, degree=0.0)}
    sn_mva = {
        label: or_else(row[f"rated_s{side}"], NO_LIMIT) / held[label].ratio  # the rated current stays
        for label, side in sides.items()
    }

    def short_circuits(states: dict[str, WindingState]) -> Row:
        columns: Row = {}
        for label, pair in PAIRS.items():
            z_pu = sum(_z_pu(states[each], row["rated_u0"]) for each in pair)
            columns |= _short_circuit(z_pu, min(sn_mva[each] for each in pair), f"{label}_")
            if z_pu.imag < 0:
                draft.note("A negative reactance between two windings is taken as positive", [row])
        return columns

    table = {
        at: _ratio(state) | short_circuits(saved | {tapped: state}) for at, state in windings[tapped].steps.items()
    }
    buses = {label: end.bus for label, end in ends.items()}
    y_s = sum(complex(state.y_s.real, min(state.y_s.imag, 0)) for state in saved.values())
    loss_side = max(saved, key=lambda label: abs(saved[label].y_s))
    charging: Row = {}
    for label, side in sides.items():
        charging |= _charging(label, ends[label], saved[label], row["rated_u0"] / row[f"rated_u{side}"])
    index = draft.add(
        "trafo3w",
        row,
        **{f"{label}_bus": bus for label, bus in buses.items()},
        **{f"vn_{label}_kv": row[f"rated_u{side}"] / held[label].ratio for label, side in sides.items()},
        **{f"sn_{label}_mva": value for label, value in sn_mva.items()},
        **{f"shift_{label}_degree": held[label].degree - held["hv"].degree for label in ("mv", "lv")},
        **short_circuits(saved),
        **_magnetising(y_s * row["rated_u0"] ** 2, sn_mva[loss_side]),
        **changers.columns(windings[tapped], tapped, table, buses),
        **rating.columns,
        **charging,
        loss_side=loss_side,
        in_service=not all(end.is_open for end in ends.values()),
    )
    layout.open_ends("t3", index, list(ends.values()))


def _z_pu(state: WindingState, base_kv: float) -> complex:
    z_pu = state.z_ohm * BASE_MVA / base_kv**2
    return z_pu if abs(z_pu.imag) > LEAST_IMPEDANCE_PU else complex(z_pu.real, LEAST_IMPEDANCE_PU)


def _short_circuit(z_pu: complex, sn_mva: float, side: str) -> Row:
    percent = 100 * z_pu * sn_mva / BASE_MVA
    return {f"vk_{side}percent": math.copysign(abs(percent), percent.imag), f"vkr_{side}percent": percent.real}


def _ratio(state: WindingState, at_end_2: bool = False) -> Row:
    if at_end_2:
        return {"voltage_ratio": state.ratio, "angle_deg": state.degree}
    return {"voltage_ratio": 1 / state.ratio, "angle_deg": -state.degree}


def _magnetising(y_mva: complex, sn_mva: float) -> Row:
    return {"pfe_kw": 1e3 * y_mva.real, "i0_percent": 100 * math.hypot(y_mva.real, min(y_mva.imag, 0)) / sn_mva}


def _charging(label: str, end: ElementEnd, state: WindingState, rated_ratio: float) -> Row:
    """pandapower's magnetising branch can only draw reactive power."""
    if state.y_s.imag <= 0:
        return {}
    return {f"charging_{label}_mvar": state.y_s.imag * (rated_ratio * state.ratio * end.vn_kv) ** 2}
