"""pypowsybl's model of a grid, from whichever format, as a pandapower net."""

from pypowsybl.network import Network

from adapters.grid.files.loaded import LoadedGrid
from adapters.grid.files.powsybl.draft import NetDraft
from adapters.grid.files.powsybl.generators import VoltageTargets, add_generators
from adapters.grid.files.powsybl.hvdc import add_dc_links
from adapters.grid.files.powsybl.injections import add_injections, add_shunts
from adapters.grid.files.powsybl.legend import Legend
from adapters.grid.files.powsybl.lines import add_lines
from adapters.grid.files.powsybl.ratings import FileRatings
from adapters.grid.files.powsybl.slack import mark_slacks, weigh_participation
from adapters.grid.files.powsybl.topology import BusLayout
from adapters.grid.files.powsybl.transformers import add_transformers


def converted(network: Network, legend: Legend) -> LoadedGrid:
    draft = NetDraft(network, legend)
    layout, ratings = BusLayout(draft), FileRatings(draft)
    borders = add_lines(draft, layout, ratings)
    add_shunts(draft, layout)
    add_transformers(draft, layout, ratings)
    targets = VoltageTargets(draft, layout)
    add_generators(draft, layout, targets, borders)
    weigh_participation(draft)
    mark_slacks(draft, layout)
    add_dc_links(draft, layout, targets)
    add_injections(draft, layout)
    layout.add_solved_state()
    grounded = [ground for ground in draft.elements("grounds") if ground["connected"]]
    draft.note("Connections to earth are left out", grounded)
    return draft.finished()
