"""The curtailment strategies by name, and the planner that a scenario asks for."""

from scenarios.build.fleet import fleet_of
from scenarios.build.inputs.assembly import Inputs
from scenarios.build.inputs.series import seconds
from scenarios.build.storage import storage_of, without_own_power
from scenarios.config.schema.curtailment import REGISTERED, Curtailment
from scenarios.config.schema.scenario import Scenario
from twin.control.evaluate import PowerSystem
from twin.control.hold import Hold
from twin.control.planner import Planner
from twin.control.strategies.lifo import Lifo
from twin.control.strategies.optimal import Optimal
from twin.control.strategies.pro_rata import ProRata
from twin.control.strategies.sensitivity import Sensitivity
from twin.control.strategy import SAME_EFFECT, Strategy
from twin.grid.elements import Grid
from twin.grid.engine import Engine
from twin.grid.topologies import Topologies
from twin.risk.methods import METHODS
from twin.risk.outlook import Assessor


def planner_of(scenario: Scenario, inputs: Inputs, intact: Engine) -> Planner:
    model, uncertainty, section = inputs.grid.model, scenario.uncertainty, scenario.curtailment
    storage, step_s = storage_of(scenario, model), seconds(scenario.step)
    coupling = without_own_power(inputs.coupling, storage)
    holds = section.min_hold or section.cost_per_order
    return Planner(
        system=PowerSystem(model.grid, Topologies(intact), coupling, fleet_of(scenario, model), storage),
        assessor=Assessor(model.grid, coupling, METHODS[uncertainty.method], uncertainty.percentile),
        strategy=_strategy(section, model.grid),
        lower_threshold=uncertainty.lower_threshold,
        equal_within=max(section.equal_within_percent / 100, SAME_EFFECT),
        hold=Hold(seconds(section.min_hold), section.cost_per_order, step_s) if holds else None,
        step_s=step_s,
    )


def _strategy(section: Curtailment, grid: Grid) -> Strategy | None:
    built_in: dict[str, Strategy | None] = {
        "sensitivity": Sensitivity(),
        "lifo": Lifo(),
        "pro_rata": ProRata(),
        "optimal": Optimal(section.time_limit.total_seconds()),
        "none": None,
    }
    return built_in[section.strategy] if section.strategy in built_in else REGISTERED[section.strategy](grid)
