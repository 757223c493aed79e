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
    """Without the user's settings for pypowsybl, and without the boundary set that it would look for among them."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(f"grid{suffix}", data)
    reads_config = pypowsybl.is_config_read()
    pypowsybl.set_config_read(False)
    try:
        with tempfile.TemporaryDirectory() as empty:
            parameters = PARAMETERS | {"iidm.import.cgmes.boundary-location": empty}
            return pypowsybl.network.load_from_binary_buffers([buffer], parameters)
    finally:
        pypowsybl.set_config_read(reads_config)
