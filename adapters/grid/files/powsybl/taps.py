"""The windings of transformers at each step of their tap changers."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from adapters.grid.files.powsybl.draft import NetDraft, Row, or_else
from adapters.grid.files.powsybl.legend import Side
from adapters.grid.files.powsybl.ratings import SIDE_NUMBERS
from adapters.grid.files.powsybl.topology import BusLayout

LEAST_BAND_PU = 0.001


class WindingState(NamedTuple):
    """From the terminal inwards: an ideal transformer, which multiplies the voltage, the shunt, the impedance."""

    ratio: float
    degree: float
    y_s: complex
    z_ohm: complex

    def at(self, step: Row) -> "WindingState":
        r, x, g, b = (1 + step[column] / 100 for column in "rxgb")
        y_s, z_ohm = complex(self.y_s.real * g, self.y_s.imag * b), complex(self.z_ohm.real * r, self.z_ohm.imag * x)
        return WindingState(self.ratio * step["rho"], self.degree + step.get("alpha", 0), y_s, z_ohm)


class TappedWinding(NamedTuple):
    saved: WindingState
    changer: Row | None
    """The tap changer that can move. A second one is held."""
    steps: dict[int, WindingState]

    @property
    def precedence(self) -> int:
        return _precedence(self.changer) if self.changer else 3


def _precedence(changer: Row) -> int:
    """pandapower's table holds one tap changer: one that regulates voltage, else a phase shifter, else any."""
    if changer["kind"] == "phase":
        return 1
    return 0 if changer["regulating"] and changer["oltc"] and changer["target_v"] > 0 else 2


class WindingTaps:
    def __init__(self, draft: NetDraft, layout: BusLayout) -> None:
        self._draft, self._layout = draft, layout
        self._changers: dict[tuple[str, Side], list[Row]] = defaultdict(list)
        for kind in ("ratio", "phase"):
            steps: dict[tuple[str, str], dict[int, Row]] = defaultdict(dict)
            for step in draft.elements(f"{kind}_tap_changer_steps"):
                steps[step["id"], step["side"]][step["position"]] = step
            for row in draft.elements(f"{kind}_tap_changers"):
                changer = row | {"kind": kind, "steps": dict(sorted(steps[row["id"], row["side"]].items()))}
                self._changers[row["id"], SIDE_NUMBERS.get(row["side"], 1)].append(changer)

    def winding(self, transformer: Row, side: Side, suffix: str) -> TappedWinding:
        r, x, g, b = (transformer[column + suffix] for column in "rxgb")
        state = WindingState(1.0, 0.0, complex(g, b), complex(r, x))
        changers = sorted(self._changers[transformer["id"], side], key=_precedence)
        for changer in changers:
            if changer["kind"] == "phase" and changer["regulating"]:
                self._draft.note("Phase shifters do not regulate, and stay at their saved tap", [transformer])
            if changer["solved_tap_position"] in changer["steps"].keys() - {changer["tap"]}:
                self._draft.note("Taps start from their set position, not from that of the solved state", [transformer])
        if not changers:
            return TappedWinding(state, None, {})
        for held in changers[1:]:
            state = state.at(held["steps"][held["tap"]])
        steps = {position: state.at(step) for position, step in changers[0]["steps"].items()}
        return TappedWinding(steps[changers[0]["tap"]], changers[0], steps)

    def columns(self, winding: TappedWinding, side: str, table: dict[int, Row], buses: dict[str, int]) -> Row:
        """The tap columns of a transformer, whose steps are added to pandapower's table of characteristics."""
        if not winding.changer:
            return {"tap_dependency_table": False, "id_characteristic_table": np.nan}
        rows = self._draft.tables["trafo_characteristic_table"]
        number = rows[-1]["id_characteristic"] + 1 if rows else 0
        rows += [{"id_characteristic": number, "step": position, **row} for position, row in table.items()]
        low, high = min(table), max(table)
        return {
            "tap_side": side,
            "tap_pos": winding.changer["tap"],
            "tap_min": low,
            "tap_max": high,
            "tap_neutral": min(table, key=lambda at: abs(table[at]["voltage_ratio"] - 1) + abs(table[at]["angle_deg"])),
            "tap_step_percent": 100 * (table[high]["voltage_ratio"] - table[low]["voltage_ratio"]) / (high - low or 1),
            "tap_changer_type": "Tabular",
            "tap_dependency_table": True,
            "id_characteristic_table": number,
            **(self._control(winding.changer, buses) if winding.precedence == 0 else {}),
        }

    def _control(self, changer: Row, buses: dict[str, int]) -> Row:
        """Without a dead band, the band is one step wide."""
        layout = self._layout
        if (bus := layout.bus_in_view(changer["regulating_bus_id"])) is None:
            return {}
        own = [side for side in buses if layout.joined.connected(buses[side], bus)]
        nearest = min(buses, key=lambda side: abs(layout.vn_kv(buses[side]) - layout.vn_kv(bus)))
        side, vn_kv = (own or [nearest])[0], layout.vn_kv(bus)
        ratios = np.array([step["rho"] for step in changer["steps"].values()])
        step_pu = np.abs(np.diff(np.log(ratios))).max(initial=LEAST_BAND_PU)
        band_pu = or_else(changer["target_deadband"], 0) / vn_kv or step_pu
        return {
            "tap_control_side": side,
            "tap_control_bus": buses[side] if own else bus,
            "tap_vm_lower_pu": changer["target_v"] / vn_kv - band_pu / 2,
            "tap_vm_upper_pu": changer["target_v"] / vn_kv + band_pu / 2,
            "tap_control_continuous": False,
        }
