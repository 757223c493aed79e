"""How a grid's power flow is to be solved."""

from dataclasses import dataclass

from adapters.grid.columns import Row


@dataclass(frozen=True)
class PowerFlowOptions:
    """None leaves it to the options that are saved in the grid."""

    slack: Row | None = None
    distributed_slack: bool | None = None
    reactive_limits: bool | None = None
    regulate_taps: bool = False
    estimated: bool = False  # held voltages may differ from the saved ones
