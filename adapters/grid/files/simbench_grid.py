"""SimBench grids by code, kept in the user's cache folder because building one takes seconds."""

import hashlib
import io
import json
import logging
import os
import zipfile
from difflib import get_close_matches
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pandapower.auxiliary import pandapowerNet
from pandapower.create import create_empty_network
from platformdirs import user_cache_path

from adapters.atomic import atomic_file
from adapters.errors import InputError
from adapters.grid.files.json_values import decode_value, encode_exactly
from adapters.grid.files.loaded import LoadedGrid
from adapters.grid.files.source import SIMBENCH_PREFIX, GridSource
from adapters.grid.files.tap_control import adopt_auto_taps, ignored_taps

CACHE_LAYOUT = 2
NET_MEMBER = "net.json"

log = logging.getLogger(__name__)


def read_simbench(source: GridSource) -> LoadedGrid:
    net = _cached(source.name)
    notes = ignored_taps(net)
    adopt_auto_taps(net)
    return LoadedGrid(net, tuple(notes))


def _cached(code: str) -> pandapowerNet:
    path = cache_path(code)
    try:
        return _unpack(path)
    except Exception:  # Whatever is wrong with a cache entry, building the grid cures it.
        log.debug("No usable cache entry at %s", path, exc_info=True)
    packed = _pack(_build(code))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_file(path) as file:
            file.write(packed)
    except OSError:
        log.debug("Cannot write the cache entry %s", path, exc_info=True)
    # The first run takes the same way as every later one, so they cannot differ.
    return _unpack(io.BytesIO(packed))


def cache_path(code: str) -> Path:
    key = [CACHE_LAYOUT, code, *map(version, ("simbench", "pandapower", "pandas", "numpy"))]
    digest = hashlib.sha256(json.dumps(key).encode()).hexdigest()[:24]
    chosen = os.environ.get("XDG_CACHE_HOME")  # platformdirs ignores it on Windows
    folder = Path(chosen, "gridtwin") if chosen else user_cache_path("gridtwin", appauthor=False)
    return folder / "simbench" / f"{digest}.zip"


def _build(code: str) -> pandapowerNet:
    import simbench

    codes = {known.lower(): known for known in simbench.collect_all_simbench_codes()}
    if code.lower() not in codes:
        similar = get_close_matches(code.lower(), codes, n=1)
        hint = f"Did you mean {codes[similar[0]]}?" if similar else "A code looks like 1-HV-mixed--1-no_sw."
        remedy = f"{hint} In Python, simbench.collect_all_simbench_codes() lists them all."
        raise InputError(SIMBENCH_PREFIX + code, "SimBench has no grid with this code.", remedy)
    return simbench.get_simbench_net(codes[code.lower()])


def _pack(net: pandapowerNet) -> bytes:
    """One zip, so that an entry is replaced in one step and its checksums show any damage."""
    entries = {key: value for key, value in net.items() if not key.startswith(("_", "res_", "profiles"))}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(NET_MEMBER, json.dumps(entries, default=encode_exactly))
        for name, table in net.profiles.items():
            archive.writestr(f"{name}.parquet", table.to_parquet())
        archive.comment = json.dumps(list(net.profiles)).encode()
    return buffer.getvalue()


def _unpack(packed: Path | io.BytesIO) -> pandapowerNet:
    net = create_empty_network()
    with zipfile.ZipFile(packed) as archive:
        net.update(decode_value(json.loads(archive.read(NET_MEMBER))))
        names = json.loads(archive.comment)
        net["profiles"] = {name: _profiles(archive.read(f"{name}.parquet")) for name in names}
    pa.default_memory_pool().release_unused()
    return net


def _profiles(parquet: bytes) -> pd.DataFrame:
    """The frame uses Arrow's arrays as they are, since a copy would double a large grid's memory."""
    table = pq.ParquetFile(pa.BufferReader(parquet), pre_buffer=False).read(use_threads=False)
    return table.to_pandas(split_blocks=True, use_threads=False)
