"""The settings of the planning studies."""

from adapters.settings import Settings
from scenarios.config.schema.congestion import CongestionStudy
from scenarios.config.schema.dispatch import Dispatch
from scenarios.config.schema.sweep import Sweep


class Study(Settings):
    """Each section is read by the `gridtwin study` command of its name, and by no other."""

    congestion: CongestionStudy | None = None
    """Overloads and curtailment by season and time of day."""
    dispatch: Dispatch | None = None
    """Schedules for generators, taps and shunts under uncertain wind."""
    sweep: Sweep | None = None
    """Replays to compare."""
