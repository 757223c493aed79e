"""Which server a stored run belongs to."""

import shlex
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from adapters.errors import InputError
from adapters.influx.settings import InfluxSettings
from adapters.run.layout import SCENARIO
from adapters.settings import reason_of


def chosen_settings(run_path: Path | None, url_flag: str, **flags: str | None) -> InfluxSettings:
    """The `influx` section of the run's scenario, overridden by the flags that were given."""
    given = {key: value for key, value in flags.items() if value is not None}
    section = (_stored_section(run_path) if run_path else {}) | given
    if "url" not in section:
        place = run_path / SCENARIO if run_path else "the command line"
        raise InputError(place, "it names no InfluxDB server.", f"Add {url_flag}, such as http://localhost:8086.")
    try:
        return InfluxSettings.model_validate(section)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        key = error["loc"][0]
        flag = url_flag if key == "url" else f"--{key}"
        place = flag if key in given or not run_path else f"{run_path / SCENARIO}, influx.{key}"
        raise InputError(place, f"{reason_of(error)}.", "Correct it.") from None


def publish_command(run_path: Path, settings: InfluxSettings) -> str:
    """The shell command that sends this run to this server, with flags for what its scenario does not say."""
    try:
        implied = chosen_settings(run_path, "--url").model_dump()
    except InputError:
        implied = {key: field.default for key, field in InfluxSettings.model_fields.items()}
    flags = [word for key, value in settings if implied[key] != value for word in (f"--{key}", value)]
    folder = f"./{run_path}" if str(run_path).startswith("-") else str(run_path)
    return shlex.join(["gridtwin", "publish", folder, *flags])


def _stored_section(run_path: Path) -> dict[str, Any]:
    file = run_path / SCENARIO
    try:
        return dict(yaml.safe_load(file.read_bytes()).get("influx") or {})
    except FileNotFoundError:
        return {}
    except (OSError, yaml.YAMLError, AttributeError, TypeError, ValueError, RecursionError):
        raise InputError(file, "the file is damaged.", "Restore it, or remove it and use flags.") from None
