"""CGMES 2.4.15 and 3.0, through pandapower's converter, with a check that it lost nothing on the way."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet
from pandapower.converter.cim.cim2pp.converter_classes.generators.energySourcesCim16 import EnergySourceCim16
from pandapower.converter.cim.cim2pp.converter_classes.generators.powerElectronicsConnection import (
    PowerElectronicsConnection,
)
from pandapower.converter.cim.cim2pp.from_cim import from_cim_dict
from pandapower.converter.cim.cim_classes import CimParser

from adapters.errors import InputError
from adapters.grid.files.blank import element_tables
from adapters.grid.files.cgmes_documents import CgmesDocument, cgmes_documents
from adapters.grid.files.loaded import LoadedGrid, listing
from adapters.grid.files.quiet import blamed_on
from adapters.grid.files.source import GridSource

WHOLE_EXPORT = (
    "Give the EQ, SSH and TP files of one point in time, and their boundary set, as a zip, a folder or a pattern."
)
EQUIPMENT = (
    *("ACLineSegment", "PowerTransformer", "SeriesCompensator", "EquivalentBranch", "EquivalentInjection"),
    *("EnergyConsumer", "ConformLoad", "NonConformLoad", "SynchronousMachine", "PowerElectronicsConnection"),
)
CONVERTER_UNITS = ("PowerElectronicsWindUnit", "PhotoVoltaicUnit", "BatteryUnit")

Profiles = dict[str, dict[str, pd.DataFrame]]


class _SourcesAndInverters(EnergySourceCim16):
    """CGMES 3.0 has wind and solar farms as PowerElectronicsConnection, which the converter takes only from LTDS."""

    def convert_energy_sources_cim16(self) -> None:
        super().convert_energy_sources_cim16()
        if len(self.cimConverter.cim["eq"].get("PowerElectronicsConnection", ())):
            PowerElectronicsConnection(self.cimConverter).convert_power_electronics_connection()


def read_cgmes(source: GridSource) -> LoadedGrid:
    place = source.name
    with blamed_on(place, "the CGMES model cannot be converted", WHOLE_EXPORT):
        parser = _parse(cgmes_documents(source), place)
        cim = parser.get_cim_dict()
        _check_complete(cim, place)
        segments = cim["eq"]["ACLineSegment"]
        segments["length"] = segments["length"].where(segments["length"] > 0, 1.0)  # it only divides the totals
        for kind in ("ACLineSegment", "DCLineSegment"):
            cim["eq"][kind]["inService"] = True  # the converter asks for it in CGMES 3.0, but does not read it
        net = from_cim_dict(
            parser,
            cim_version=parser.cgmes_version,
            custom_converter_classes={"energySourcesCim16": _SourcesAndInverters},
            convert_line_to_switch=True,
            line_r_limit=-1.0,
            line_x_limit=0.0,
        )
        _check_nothing_lost(net, cim, place)
        _take_out_of_service(net, cim["ssh"])
        return LoadedGrid(net, tuple(_finish(net, cim)))


def _parse(documents: list[CgmesDocument], place: str) -> CimParser:
    versions = {document.version for document in documents}
    if len(versions) != 1:
        cause = (
            "it mixes CGMES 2.4.15 and 3.0." if versions else "it holds no CGMES model (XML with a FullModel header)."
        )
        raise InputError(place, cause, WHOLE_EXPORT)
    parser = CimParser(cgmes_version=versions.pop(), ignore_errors=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.xml")
        for document in documents:
            path.write_bytes(document.data)
            with blamed_on(document.place, "this CGMES file cannot be read", "Export it again."):
                parser.parse_files(str(path))
    return parser.prepare_cim_net().set_cim_data_types()


def _check_complete(cim: Profiles, place: str) -> None:
    for profile in ("eq", "ssh"):
        terminals = cim[profile]["Terminal"]["rdfId"]
        if terminals.empty:
            raise InputError(place, f"the {profile.upper()} profile is missing.", WHOLE_EXPORT)
        if terminals.duplicated().any():
            raise InputError(place, f"it has several {profile.upper()} files for the same equipment.", WHOLE_EXPORT)
    if cim["eq"]["ConnectivityNode"].empty and cim["tp"]["TopologicalNode"].empty:
        raise InputError(place, "the TP profile is missing.", WHOLE_EXPORT)
    kinds = ("ConnectivityNode", "TopologicalNode")
    nodes = {node for profile in cim.values() for kind in kinds if kind in profile for node in profile[kind]["rdfId"]}
    for profile, kind in zip(("eq", "tp"), kinds, strict=True):
        for terminal, node in cim[profile]["Terminal"][["rdfId", kind]].dropna().itertuples(index=False):
            if node not in nodes:
                raise InputError(
                    f"{place}, Terminal {terminal}", f"its {kind} {node} is in none of the files.", WHOLE_EXPORT
                )


def _check_nothing_lost(net: pandapowerNet, cim: Profiles, place: str) -> None:
    converted = {origin for table in element_tables() for origin in net[table].get("origin_id", ())}
    for kind in EQUIPMENT:
        if kind in cim["eq"]:
            for identifier, name in cim["eq"][kind][["rdfId", "name"]].itertuples(index=False):
                if identifier not in converted:
                    cause = "it cannot be converted: its terminals or windings are incomplete."
                    raise InputError(f"{place}, {kind} {identifier} ({name!r})", cause, WHOLE_EXPORT)


def _take_out_of_service(net: pandapowerNet, hypothesis: dict[str, pd.DataFrame]) -> None:
    """CGMES 3.0's Equipment.inService, which the converter ignores for branches."""
    flagged = [table for table in hypothesis.values() if "inService" in table]
    stopped = {
        origin for table in flagged for origin in table["rdfId"][table["inService"].astype(str).str.lower() == "false"]
    }
    for table in element_tables():
        if "origin_id" in net[table]:
            net[table].loc[net[table]["origin_id"].isin(stopped), "closed" if table == "switch" else "in_service"] = (
                False
            )


def _finish(net: pandapowerNet, cim: Profiles) -> list[str]:
    equipment = cim["eq"]
    segments = equipment["ACLineSegment"].set_index("rdfId")
    # The converter drops the sign of a series-compensated line's reactance.
    net.line["x_ohm_per_km"] *= np.sign(net.line["origin_id"].map(segments["x"]).astype(float))
    if len(inverters := equipment.get("PowerElectronicsConnection", pd.DataFrame())):
        units = pd.concat([equipment[kind] for kind in CONVERTER_UNITS]).set_index("rdfId")
        capacity_mw = inverters.set_index("rdfId")["PowerElectronicsUnit"].map(units["maxP"]).astype(float)
        net.sgen["sn_mva"] = net.sgen["sn_mva"].fillna(net.sgen["origin_id"].map(capacity_mw))
    notes = []
    if len(couplers := segments["name"][segments["x"] == 0]):
        notes.append(f"Lines without reactance are taken as switches: {listing(couplers)}.")
    if len(net.controller):
        notes.append("Tap changer controls are not run: taps stay as in the SSH profile.")
    if len(farms := net.gen["name"][net.gen["type"].isin(["WP", "PV"])]):
        notes.append(f"Farms that control voltage are gens, which are not curtailed: {listing(farms)}.")
    net["controller"] = net.controller.iloc[:0]
    del net["report_container"]
    return notes
