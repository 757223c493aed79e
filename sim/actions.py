"""What an operator can do. The console, the scenario's log and the twin agree on it, and it imports nothing heavy."""

from typing import Literal

ActionKind = Literal["automatic", "manual", "accept", "reject", "set_level", "release", "switch_off", "switch_on"]


def require_own_keys(kind: ActionKind, level_percent: float | None, branch: str | None) -> None:
    if (level_percent is None) == (kind == "set_level"):
        raise ValueError("level_percent goes with set_level, and only with that")
    if (branch is None) == kind.startswith("switch"):
        raise ValueError("branch goes with switch_off and switch_on, and only with those")
