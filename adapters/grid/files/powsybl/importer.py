"""The one place where pypowsybl is given a grid. It is native code, so it gets checked bytes and never a path."""

import io
import tempfile
import zipfile

import pypowsybl
from pypowsybl.network import Network

PARAMETERS = {
    "iidm.import.cgmes.cgm-with-subnetworks": "false",
    "iidm.import.cgmes.import-control-areas": "false",
    "ucte.import.create-areas": "false",
}


def imported(data: bytes, suffix: str) -> Network:
    """An empty folder stands in for the one where pypowsybl would look for a boundary set."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(f"grid{suffix}", data)
    with tempfile.TemporaryDirectory() as empty:
        parameters = PARAMETERS | {"iidm.import.cgmes.boundary-location": empty}
        return pypowsybl.network.load_from_binary_buffers([buffer], parameters)
