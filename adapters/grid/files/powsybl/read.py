"""Hands the documents of a grid to the reader of their format."""

from adapters.errors import InputError
from adapters.grid.files.loaded import LoadedGrid, listing
from adapters.grid.files.powsybl.archives import documents_of
from adapters.grid.files.powsybl.cgmes import read_cgmes
from adapters.grid.files.powsybl.psse import read_psse
from adapters.grid.files.powsybl.ucte import read_ucte
from adapters.grid.files.powsybl.xiidm import read_xiidm
from adapters.grid.files.source import HEAD_BYTES, Format, GridSource, format_in

READERS = {Format.UCTE: read_ucte, Format.PSSE: read_psse, Format.XIIDM: read_xiidm}


def read_exchange_format(source: GridSource) -> LoadedGrid:
    """An archive or a folder holds the files of a CGMES model, or else one grid in another format."""
    documents = documents_of(source)
    formats = {document: format_in(document.place, document.data[:HEAD_BYTES]) for document in documents}
    others = [(document, READERS[found]) for document, found in formats.items() if found in READERS]
    rest = [document for document, found in formats.items() if found not in READERS]
    if not others or any(b"FullModel" in document.data for document in rest):
        return read_cgmes(rest, source.name)
    if len(others) > 1:
        cause = f"it holds several grids: {listing(document.place for document, _ in others)}."
        raise InputError(source.name, cause, "Give one of them, as a file of its own.")
    document, read = others[0]
    return read(document)
