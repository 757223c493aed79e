"""XIIDM, pypowsybl's own format."""

from lxml import etree

from adapters.errors import InputError
from adapters.grid.files.loaded import LoadedGrid
from adapters.grid.files.powsybl.archives import GridDocument
from adapters.grid.files.powsybl.convert import converted
from adapters.grid.files.powsybl.importer import imported
from adapters.grid.files.powsybl.legend import Legend
from adapters.grid.files.quiet import blamed_on

NOT_MODELLED = {
    "exponentialModel": "Loads draw their power whatever the voltage",
    "zipModel": "Loads draw their power whatever the voltage",
    "overloadManagementSystem": "Automatic tripping on overload is left out",
    "standbyAutomaton": "Standby automata of static var compensators are left out",
    "secondaryVoltageControl": "Secondary voltage control is left out",
    "generatorRemoteReactivePowerControl": "Units hold their own reactive power, not a remote flow",
    "voltageAngleLimit": "Limits on voltage angles are not judged",
}


def read_xiidm(document: GridDocument) -> LoadedGrid:
    root = document.xml()
    if etree.QName(root).localname != "network":
        raise InputError(document.place, "this is not an XIIDM network.", "Export the grid again.")
    with blamed_on(document.place, "the XIIDM file cannot be read", "Export it again, in XIIDM 1.17 or earlier."):
        network = imported(etree.tostring(root, encoding="UTF-8", xml_declaration=True), ".xiidm")
        if network.validate().name != "STEADY_STATE_HYPOTHESIS":
            raise InputError(document.place, "it has equipment without set-points.", "Export it with a scenario.")
        legend = Legend()
        _note_unmodelled(root, legend)
        for row in network.get_extensions("substationPosition").itertuples():
            legend.positions[row.Index] = [[row.longitude, row.latitude]]
        for row in network.get_extensions("linePosition").sort_index().itertuples():
            legend.positions.setdefault(row.Index[0], []).append([row.longitude, row.latitude])
        generators = network.get_generators(all_attributes=True)
        if "CGMES.originalClass" in generators:
            legend.equivalents = set(generators.index[generators["CGMES.originalClass"] == "EquivalentInjection"])
        return converted(network, legend)


def _note_unmodelled(root: etree._Element, legend: Legend) -> None:
    for element in root.iter(*(f"{{*}}{tag}" for tag in NOT_MODELLED)):
        owner = element if element.get("id") else element.getparent()
        legend.note(NOT_MODELLED[etree.QName(element).localname], [owner.get("name") or owner.get("id")])
