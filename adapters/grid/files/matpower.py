"""MATPOWER cases. Buses, loads, lines and the table of each generator come from pandapower's `from_ppc`."""

from typing import Any

import numpy as np
from pandapower.auxiliary import pandapowerNet
from pandapower.converter.pypower import from_ppc
from pandapower.pypower.idx_brch import BR_B, BR_R, BR_STATUS, BR_X, F_BUS, RATE_A, RATE_C, SHIFT, T_BUS, TAP
from pandapower.pypower.idx_bus import BASE_KV, BUS_I, BUS_TYPE, VA, VM, VMIN
from pandapower.pypower.idx_gen import GEN_BUS, GEN_STATUS, PMIN

from adapters.errors import InputError
from adapters.grid.files.checks import MAX_INDEX
from adapters.grid.files.loaded import LoadedGrid, listing
from adapters.grid.files.matpower_binary import unpack_case
from adapters.grid.files.matpower_branches import add_transformers, n1_limit_percent, settle_ratings
from adapters.grid.files.matpower_generators import (
    DCLINE_COLUMNS,
    add_dc_lines,
    complete_generators,
    generator_name,
    plant_types,
    settle_set_points,
)
from adapters.grid.files.matpower_text import parse_case
from adapters.grid.files.quiet import blamed_on
from adapters.grid.files.source import Format, GridSource
from adapters.text import decode
from twin.arrays import Reals

COLUMNS = {"bus": VMIN + 1, "gen": PMIN + 1, "branch": BR_STATUS + 1, "dcline": DCLINE_COLUMNS}
FLOWS = slice(13, 17)  # PF, QF, PT and QT of a solved case's branches
ASSUMED_KV = 110.0
COMPLETE = "Give a whole MATPOWER case, with baseMVA, bus, gen and branch."


def read_matpower(source: GridSource) -> LoadedGrid:
    place, case = source.name, case_of(source, "bus3p")
    with blamed_on(place, "the case cannot be converted", COMPLETE):
        for field in ("baseMVA", "bus", "gen", "branch"):
            if np.size(case.get(field, [])) == 0:
                raise InputError(place, f"the case has no {field}.", COMPLETE)
        bus, gen, branch, dcline = (_matrix(case, name, place) for name in COLUMNS)
        _check(bus, gen, branch, dcline, place)
        notes = [*_assume_voltages(bus), *settle_ratings(branch), *settle_set_points(bus, gen, dcline)]
        if np.size(case.get("bus3p", [])):
            notes.append("The three-phase part of the case (bus3p) is left out, with its load and generation.")
        net, lines = _convert(np.asarray(case["baseMVA"], dtype=float).item(), bus, gen, branch)
        if np.size(case.get("bus_name", [])) == len(bus):
            net.bus["name"] = [str(name).strip() for name in np.ravel(case["bus_name"])]
        _keep_solved_state(net, bus, np.array(case["branch"], dtype=float, ndmin=2)[lines, FLOWS])
        complete_generators(net, bus, gen, plant_types(case, len(gen)))
        add_dc_lines(net, dcline)
        if not lines.all():
            add_transformers(net, branch[~lines], _branch_names(branch)[~lines])
    return LoadedGrid(net, tuple(notes))


def case_of(source: GridSource, *further: str) -> dict[str, Any]:
    """The fields that a power flow needs, and `further` matrices."""
    place, data = source.name, source.files[0].read_bytes()
    if source.format is Format.MATPOWER_BINARY:
        return unpack_case(data, place)
    return parse_case(decode(data, place), ("baseMVA", *COLUMNS, *further), place)


def _matrix(case: dict[str, Any], name: str, place: str) -> Reals:
    if np.size(case.get(name, [])) == 0:
        return np.empty((0, COLUMNS[name]))
    matrix = np.array(case[name], dtype=float, ndmin=2)
    if matrix.shape[1] < COLUMNS[name]:
        raise InputError(f"{place}, {name}", f"it has {matrix.shape[1]} columns, and needs {COLUMNS[name]}.", COMPLETE)
    return matrix[:, : COLUMNS[name]]


def _check(bus: Reals, gen: Reals, branch: Reals, dcline: Reals, place: str) -> None:
    """In MATPOWER's own terms, since its rows are spread over several pandapower tables."""
    numbers = bus[:, BUS_I]
    repeated = ~np.isin(np.arange(len(bus)), np.unique(numbers, return_index=True)[1])
    shorted = (branch[:, BR_STATUS] != 0) & (branch[:, BR_R] == 0) & (branch[:, BR_X] == 0)
    faults = (
        ("bus", ~np.isfinite(bus[:, : BASE_KV + 1]).all(axis=1), "a value is NaN or infinite."),
        (
            "bus",
            (numbers < 0) | (numbers >= MAX_INDEX) | (numbers % 1 != 0),
            f"the bus number is not a whole number from 0 to {MAX_INDEX - 1:,}.",
        ),
        ("bus", repeated, "an earlier row has the same bus number."),
        ("bus", ~np.isin(bus[:, BUS_TYPE], (1, 2, 3, 4)), "the bus type is not 1, 2, 3 or 4."),
        ("gen", ~np.isin(gen[:, GEN_BUS], numbers), "its bus is not in the bus matrix."),
        ("gen", np.isnan(gen[:, GEN_STATUS]), "its status is NaN."),
        (
            "branch",
            ~np.isin(branch[:, [F_BUS, T_BUS]], numbers).all(axis=1),
            "one of its buses is not in the bus matrix.",
        ),
        (
            "branch",
            ~np.isfinite(branch[:, [BR_R, BR_X, BR_B, TAP, SHIFT, BR_STATUS]]).all(axis=1),
            "a value is NaN or infinite.",
        ),
        ("branch", (branch[:, RATE_A : RATE_C + 1] < 0).any(axis=1), "a rating is negative."),
        ("branch", shorted, "r and x are both zero."),
        ("dcline", ~np.isin(dcline[:, :2], numbers).all(axis=1), "one of its buses is not in the bus matrix."),
    )
    for name, bad, cause in faults:
        if bad.any():
            raise InputError(f"{place}, {name}, row {bad.argmax() + 1}", cause, "Correct the row.")


def _assume_voltages(bus: Reals) -> list[str]:
    unknown = bus[:, BASE_KV] == 0
    bus[unknown, BASE_KV] = ASSUMED_KV
    numbers = listing(bus[unknown, BUS_I].astype(int))
    note = f"{ASSUMED_KV:.0f} kV is assumed where baseKV is 0, which changes no loading: bus {numbers}."
    return [note] if unknown.any() else []


def _branch_names(branch: Reals) -> np.ndarray:
    names = [f"Branch {row} ({start:.0f}-{end:.0f})" for row, (start, end) in enumerate(branch[:, :2], 1)]
    return np.array(names, dtype=object)


def _convert(base_mva: float, bus: Reals, gen: Reals, branch: Reals) -> tuple[pandapowerNet, np.ndarray]:
    """The net without transformers, and which branches are its lines. Buses keep their numbers as index."""
    kv = dict(zip(bus[:, BUS_I], bus[:, BASE_KV], strict=True))
    same_kv = np.array([kv[start] == kv[end] for start, end in branch[:, [F_BUS, T_BUS]]])
    lines = same_kv & np.isin(branch[:, TAP], (0, 1)) & (branch[:, SHIFT] == 0)
    # from_ppc gives a bus's voltage control to its first generator, even if that one is off.
    order = np.argsort(gen[:, GEN_STATUS] <= 0, kind="stable")
    net = from_ppc(
        {
            "baseMVA": base_mva,
            "bus": bus,
            "bus_name": [f"Bus {number:.0f}" for number in bus[:, BUS_I]],
            "gen": gen[order],
            "gen_name": np.array([generator_name(row) for row in order], dtype=object),
            "branch": branch[lines],
            "branch_name": _branch_names(branch)[lines],
        }
    )
    net.line["max_loading_percent_nminus1"] = n1_limit_percent(branch[lines])
    for table, label in (("load", "Load"), ("sgen", "Infeed")):
        unnamed = net[table]["name"].isna() | (net[table]["name"] == "")
        net[table].loc[unnamed, "name"] = [f"{label} {number}" for number in net[table].bus[unnamed]]
    return net, lines


def _keep_solved_state(net: pandapowerNet, bus: Reals, line_flows: Reals) -> None:
    """Voltages that all have the same angle are start values."""
    if np.ptp(bus[:, VA]) == 0:
        return
    solved = net.bus.in_service & (bus[:, VM] > 0)
    net.bus["solved_vm_pu"], net.bus["solved_va_degree"] = np.where(solved, bus[:, [VM, VA]].T, np.nan)
    if line_flows.shape[1] == FLOWS.stop - FLOWS.start and line_flows.any():
        kv = net.bus.solved_vm_pu * net.bus.vn_kv
        ends_kv = np.column_stack([kv[net.line.from_bus], kv[net.line.to_bus]])
        ends_mva = np.hypot(line_flows[:, ::2], line_flows[:, 1::2])
        net.line["solved_i_ka"] = (ends_mva / (np.sqrt(3) * ends_kv)).max(axis=1)
