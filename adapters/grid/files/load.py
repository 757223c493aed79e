"""From what the user names to a pandapower net that a power flow can use."""

from adapters.grid.files.loaded import LoadedGrid
from adapters.grid.files.quiet import quiet
from adapters.grid.files.simbench_grid import read_simbench
from adapters.grid.files.source import Format, GridSource, identify
from adapters.grid.files.usable import checked

__all__ = ["LoadedGrid", "load_grid"]


def load_grid(source: str) -> LoadedGrid:
    """Read a path, `simbench:CODE` or `ieee:CASE`. Anything wrong with it raises one InputError."""
    found = identify(source)
    with quiet():
        if found.format is Format.SIMBENCH:
            return read_simbench(found)
        return checked(_read_file(found), found.name)


def _read_file(source: GridSource) -> LoadedGrid:
    """Each reader is imported when it is needed, with its libraries."""
    match source.format:
        case Format.IEEE:
            from adapters.grid.files.ieee import read_ieee as read
        case Format.JSON:
            from adapters.grid.files.pandapower_json import read_json as read
        case Format.XLSX:
            from adapters.grid.files.pandapower_xlsx import read_xlsx as read
        case Format.CGMES | Format.UCTE | Format.PSSE | Format.XIIDM:
            from adapters.grid.files.powsybl.read import read_exchange_format as read
        case _:
            from adapters.grid.files.matpower import read_matpower as read
    return read(source)
