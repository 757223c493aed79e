"""What `from_ppc` leaves out of a MATPOWER case's generators, and its DC lines, whose ends act like generators."""

import re
from typing import Any

import numpy as np
import pandas as pd
from pandapower import create
from pandapower.auxiliary import pandapowerNet
from pandapower.pypower.idx_bus import BUS_I, BUS_TYPE, PV, REF
from pandapower.pypower.idx_gen import GEN_BUS, GEN_STATUS, PG, QMAX, QMIN, VG

from adapters.grid.files.loaded import listing
from twin.arrays import Reals

DCLINE_COLUMNS = 17
DC_BUSES, DC_STATUS, DC_SET_POINTS = slice(0, 2), 2, slice(7, 9)
LIMITS = ["min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"]
PLANT_TYPES = {"Wind": re.compile(r"\b(wind|w[ts1-4])\b"), "Solar": re.compile(r"\b(solar|pv)\b")}


def generator_name(row: int | np.integer) -> str:
    return f"Gen {row + 1}"


def generator_rows(table: pd.DataFrame) -> pd.Series:
    """The row in the case's gen matrix, for each element that comes from there."""
    return table.name.astype(str).str.extract(r"^Gen (\d+)$")[0].dropna().astype(int) - 1


def plant_types(case: dict[str, Any], count: int) -> np.ndarray:
    """From `genfuel`, `gentype`, or the columns after the first of `gen_name`."""
    words = [""] * count
    for field, first in (("genfuel", 0), ("gentype", 0), ("gen_name", 1)):
        labels = np.array(case.get(field, []), dtype=object)
        if labels.size % count == 0:
            rows = labels.reshape(count, labels.size // count)[:, first:]
            words = [" ".join([text, *map(str, row)]).lower() for text, row in zip(words, rows, strict=True)]
    return np.array([next((kind for kind, rule in PLANT_TYPES.items() if rule.search(text)), "") for text in words])


def settle_set_points(bus: Reals, gen: Reals, dcline: Reals) -> list[str]:
    """Gives all that hold one bus the same voltage: as in MATPOWER that of its last generator, else a DC line's."""
    holding = (gen[:, GEN_STATUS] > 0) & np.isin(gen[:, GEN_BUS], _regulated_buses(bus))
    running = dcline[:, DC_STATUS] > 0
    buses = np.append(dcline[running, DC_BUSES], gen[holding, GEN_BUS])
    stated_pu = np.append(dcline[running, DC_SET_POINTS], gen[holding, VG])
    held_pu = pd.Series(stated_pu).groupby(buses).transform("last").to_numpy()
    at_dc_ends, gen[holding, VG] = np.split(held_pu, [2 * running.sum()])
    dcline[running, DC_SET_POINTS] = at_dc_ends.reshape(-1, 2)
    differing = buses[np.abs(held_pu - stated_pu) > 0].astype(int)
    note = f"Voltage set-points at one bus differ, and that of its last generator holds: bus {listing(differing)}."
    return [note] if len(differing) else []


def drop_inverted_limits(gen: Reals) -> list[str]:
    inverted = gen[:, QMIN] > gen[:, QMAX]
    gen[inverted, QMIN] = gen[inverted, QMAX] = np.nan
    names = [generator_name(row) for row in np.flatnonzero(inverted & (gen[:, GEN_STATUS] > 0))]
    return [f"Reactive limits are left out where Qmin is above Qmax: {listing(names)}."] if names else []


def _regulated_buses(bus: Reals) -> Reals:
    return bus[np.isin(bus[:, BUS_TYPE], (PV, REF)), BUS_I]


def complete_generators(net: pandapowerNet, bus: Reals, gen: Reals, types: np.ndarray) -> None:
    for table in (net.ext_grid, net.gen, net.sgen):
        table[LIMITS] = table.reindex(columns=LIMITS).astype(float).replace([np.inf, -np.inf], np.nan)
    net.ext_grid["p_mw"] = gen[generator_rows(net.ext_grid), PG]
    net.gen["type"] = types[generator_rows(net.gen)].astype(object)
    sgen, rows = net.sgen, generator_rows(net.sgen)
    sgen.loc[rows.index, "type"] = types[rows]
    sgen["sn_mva"] = np.maximum(sgen.max_p_mw, sgen.p_mw).where(sgen.max_p_mw > 0)
    sgen["holds_voltage"] = sgen.index.isin(rows.index) & sgen.bus.isin(_regulated_buses(bus))
    sgen.loc[sgen.holds_voltage, "q_mvar"] = 0.0


def add_dc_lines(net: pandapowerNet, dcline: Reals) -> None:
    """As with MATPOWER's `toggle_dcline`: PF is scheduled at the from end, and the loss is LOSS0 + LOSS1 * PF."""
    for row, values in enumerate(np.where(np.isinf(dcline), np.nan, dcline), 1):
        start, end, status, from_mw, *_, from_pu, to_pu, lowest_mw, highest_mw = values[:11]
        *limits_mvar, loss_mw, loss_share = values[11:]
        p_mw = from_mw
        if from_mw <= 0:  # pandapower schedules the end that sends
            loss_mw, loss_share = loss_mw + loss_share * from_mw, 0
            p_mw = from_mw - loss_mw
        create.create_dcline(
            *(net, int(start), int(end), p_mw, 100 * loss_share, loss_mw, from_pu, to_pu),
            name=f"DC line {row} ({start:.0f}-{end:.0f})",
            in_service=bool(status > 0 and net.bus.in_service[[start, end]].all()),
            max_p_mw=np.maximum(abs(lowest_mw), abs(highest_mw)),
            min_q_from_mvar=limits_mvar[0],
            max_q_from_mvar=limits_mvar[1],
            min_q_to_mvar=limits_mvar[2],
            max_q_to_mvar=limits_mvar[3],
        )
