"""The last step for every file: is this a grid that a power flow can be asked about?"""

import copy
from contextlib import suppress

from pandapower.auxiliary import LoadflowNotConverged, pandapowerNet
from pandapower.control.util.auxiliary import create_q_capability_characteristics_object
from pandapower.topology import unsupplied_buses

from adapters.grid.files.checks import check_tables
from adapters.grid.files.loaded import LoadedGrid, listing
from adapters.grid.files.quiet import blamed_on
from adapters.grid.ratings import is_unrated
from adapters.grid.runpp import run_plainly, without_profiles
from adapters.grid.slack import settle_slacks


def checked(grid: LoadedGrid, place: str) -> LoadedGrid:
    net = grid.net
    with blamed_on(
        place, "pandapower cannot model this grid", "Check it with pandapower.runpp and pandapower.diagnostic."
    ):
        check_tables(net, place)
        for table in (net.line, net.trafo, net.trafo3w):
            if "max_loading_percent" in table:  # a column that was left empty has no type
                table["max_loading_percent"] = table["max_loading_percent"].astype(float)
        if net.user_pf_options.get("enforce_q_lims") and "q_capability_curve_table" in net:
            create_q_capability_characteristics_object(net)
        trial = copy.deepcopy(without_profiles(net))
        settle_slacks(trial, None, place)
        with suppress(LoadflowNotConverged):  # one iteration finds what the checks do not know of
            run_plainly(trial, init="flat", max_iteration=1)
        return LoadedGrid(net, (*grid.notes, *_unrated(net), *_unsupplied(trial)))


def _unrated(net: pandapowerNet) -> list[str]:
    unrated = [
        f"{name} {index}"
        for name in ("line", "trafo", "trafo3w")
        for index in net[name].index[net[name].in_service & is_unrated(net, name)]
    ]
    return [f"Branches without a rating never count as overloaded: {listing(unrated)}."] if unrated else []


def _unsupplied(net: pandapowerNet) -> list[str]:
    used = {bus for table in ("load", "sgen", "gen", "storage") for bus in net[table].bus[net[table].in_service]}
    buses = sorted(used & unsupplied_buses(net))
    return (
        [f"Load or generation is cut off from every slack, and is not supplied: bus {listing(buses)}."] if buses else []
    )
