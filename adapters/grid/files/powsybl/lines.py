"""Lines, boundary lines and switches.

A pandapower line has equal shunts and, between two nominal voltages, the ratio of these. Any other line becomes such a
line in series with an `impedance`. Together they have the file's admittances. The impedance alone draws no current, so
nothing stays behind when the line is lost.
"""

import cmath
import json
import math
from typing import NamedTuple

from adapters.grid.files.powsybl.draft import BASE_MVA, NetDraft, Row, or_else
from adapters.grid.files.powsybl.ratings import FileRatings
from adapters.grid.files.powsybl.topology import BusLayout, ElementEnd
from adapters.grid.ratings import NO_LIMIT

OMEGA = 2 * math.pi * 50
LEAST_IMPEDANCE_PU = 1e-6
NEGLIGIBLE_MVA = 1e-3
LEAST_SERIES_PU = 0.002
"""Or half the line's impedance, if that is less. Across a smaller one, two nominal voltages defeat a flat start."""
GREATEST_SERIES_SHARE = 3


class PiSection(NamedTuple):
    z_ohm: complex
    y1_s: complex
    y2_s: complex

    def without_ratio(self, ratio: float) -> "PiSection":
        """What remains, seen from end 1, if an ideal transformer of this ratio is split off at end 2."""
        series = 1 / (self.z_ohm * ratio)
        return PiSection(1 / series, self.y1_s + series * (ratio - 1), self.y2_s / ratio**2 - series * (1 - 1 / ratio))

    @property
    def asymmetry_s(self) -> float:
        return abs(self.y1_s - self.y2_s)


def add_lines(draft: NetDraft, layout: BusLayout, ratings: FileRatings) -> dict[str, int]:
    """Returns the bus at the far end of each boundary line. The two halves of a tie line share it."""
    for switch in draft.elements("switches"):
        first, second = layout.end(switch, 1), layout.end(switch, 2)
        in_ka = ratings.of(switch, {1: ("from", first.vn_kv), 2: ("to", second.vn_kv)}).ka(first.vn_kv)
        layout.add_switch(switch, (first.bus, second.bus), not switch["open"], in_ka)
    for line in draft.elements("lines"):
        shunts = (complex(line[f"g{side}"], line[f"b{side}"]) for side in (1, 2))
        section = PiSection(complex(line["r"], line["x"]), *shunts)
        _add_line(draft, layout, ratings, line, section, [layout.end(line, 1), layout.end(line, 2)])
    borders: dict[str, int] = {}
    for line in draft.elements("boundary_lines"):
        end, key = layout.end(line), line["tie_line_id"] or line["id"]
        if key not in borders:
            borders[key] = layout.add_bus({"name": line["pairing_key"] or line["name"]}, end.vn_kv, "n", end.bus)
        borders[line["id"]] = border = borders[key]
        section = PiSection(complex(line["r"], line["x"]), complex(line["g"], line["b"]), 0)
        _add_line(draft, layout, ratings, line, section, [end, ElementEnd(border, layout.vn_kv(border), True)])
    return borders


def _add_line(
    draft: NetDraft, layout: BusLayout, ratings: FileRatings, line: Row, section: PiSection, ends: list[ElementEnd]
) -> None:
    first, second = ends
    rating = ratings.of(line, {1: ("from", first.vn_kv), 2: ("to", second.vn_kv)})
    if not any(section) and first.vn_kv == second.vn_kv:
        layout.add_switch(line, (first.bus, second.bus), not (first.is_open or second.is_open), rating.ka(first.vn_kv))
        draft.note("Lines without impedance are switches, and have no outage", [line])
        return
    if not section.z_ohm:
        section = section._replace(z_ohm=1j * LEAST_IMPEDANCE_PU * first.vn_kv**2 / BASE_MVA)
    z_ohm, y_s, ends = _symmetrical(draft, layout, line, section, ends)
    length_km, points = draft.legend.lengths_km.get(line["id"], 1.0), draft.legend.positions.get(line["id"], [])
    solved_a = [line[column] for column in ("i", "i1", "i2") if line.get(column, -1) >= 0]
    index = draft.add(
        "line",
        line,
        from_bus=ends[0].bus,
        to_bus=ends[1].bus,
        length_km=length_km,
        r_ohm_per_km=z_ohm.real / length_km,
        x_ohm_per_km=z_ohm.imag / length_km,
        g_us_per_km=2e6 * y_s.real / length_km,
        c_nf_per_km=2e9 * y_s.imag / OMEGA / length_km,
        max_i_ka=or_else(rating.ka(first.vn_kv), NO_LIMIT),
        df=1.0,
        parallel=1,
        in_service=not (first.is_open and second.is_open),
        geo=json.dumps({"coordinates": points, "type": "LineString"}) if len(points) > 1 else None,
        **rating.columns,
        **({"solved_i_ka": max(solved_a) / 1e3} if solved_a else {}),
    )
    layout.open_ends("l", index, ends)


def _symmetrical(
    draft: NetDraft, layout: BusLayout, line: Row, section: PiSection, ends: list[ElementEnd]
) -> tuple[complex, complex, list[ElementEnd]]:
    """The impedance and each shunt of the pandapower line, seen from its first end, and where it ends."""
    first, second = ends
    per_unit = section.without_ratio(first.vn_kv / second.vn_kv)
    if per_unit.asymmetry_s * first.vn_kv**2 < NEGLIGIBLE_MVA:
        return per_unit.z_ohm, (per_unit.y1_s + per_unit.y2_s) / 2, ends
    has_ratio = per_unit.asymmetry_s < section.asymmetry_s
    z_ohm, y1_s, y2_s = per_unit if has_ratio else section
    side = 0 if abs(y1_s) > abs(y2_s) else 1
    ordered = PiSection(z_ohm, y1_s, y2_s) if side else PiSection(z_ohm, y2_s, y1_s)
    end = ends[side]
    inner_kv = end.vn_kv if has_ratio else ends[1 - side].vn_kv
    inner = layout.add_bus({"name": f"{line['name']} (end {side + 1})"}, inner_kv, "auxiliary", end.bus)
    base_ohm = (first.vn_kv if has_ratio else inner_kv) ** 2 / BASE_MVA
    z_ohm, y_s, series = _split(ordered, LEAST_SERIES_PU * base_ohm)
    z_pu, y_from_pu, y_to_pu = PiSection(
        series.z_ohm / base_ohm, series.y1_s * base_ohm, series.y2_s * base_ohm
    ).without_ratio(inner_kv / end.vn_kv)
    draft.add(
        "impedance",
        {"name": f"{line['name']} (end {side + 1})"},
        **{"from_bus": inner, "to_bus": end.bus, "sn_mva": BASE_MVA, "in_service": True},
        **{"rft_pu": z_pu.real, "xft_pu": z_pu.imag, "rtf_pu": z_pu.real, "xtf_pu": z_pu.imag},
        **{"gf_pu": y_from_pu.real, "bf_pu": y_from_pu.imag, "gt_pu": y_to_pu.real, "bt_pu": y_to_pu.imag},
    )
    moved = end._replace(bus=inner, vn_kv=inner_kv)
    return z_ohm, y_s, [first, moved] if side else [moved, second]


def _split(section: PiSection, least_ohm: float) -> tuple[complex, complex, PiSection]:
    """The chain matrix [[A, B], [C, D]] as a symmetrical section times [[ratio, series], [0, 1 / ratio]].

    The ratio is 1, and both carry the same current, unless the series impedance has to be kept in bounds.
    """
    z, y1, y2 = section
    a, c, d = 1 + z * y2, y1 + y2 + z * y1 * y2, 1 + z * y1
    least = min(0.5, least_ohm / abs(z))
    series = (d - a) / c if c and least < abs((d - a) / c / z) < GREATEST_SERIES_SHARE else least * z
    ratio = (c * series + cmath.sqrt((c * series) ** 2 + 4 * a * d)) / (2 * d)
    return z * ratio - a * series, c / (ratio + a), PiSection(series, (1 / ratio - 1) / series, (ratio - 1) / series)
