"""CGMES, UCTE, PSS/E and XIIDM: checked here, imported by pypowsybl, and converted from its model to pandapower."""

import importlib
import os


def _start_pypowsybl() -> None:
    """Its importers follow `~/.itools` even after `set_config_read(False)`. Only a start-up option prevents that."""
    before = os.environ.get("GRAALVM_OPTIONS")
    os.environ["GRAALVM_OPTIONS"] = f"{before or ''} -Dpowsybl.config.dirs={os.devnull}".strip()
    try:
        importlib.import_module("pypowsybl")
    finally:
        if before is None:
            del os.environ["GRAALVM_OPTIONS"]
        else:
            os.environ["GRAALVM_OPTIONS"] = before


_start_pypowsybl()
