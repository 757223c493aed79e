"""What a CGMES model must hold. pypowsybl passes over incomplete equipment, and takes missing powers as zero."""

from adapters.errors import InputError
from adapters.grid.files.limits import MAX_TAP_STEPS
from adapters.grid.files.powsybl.cim import FLAGS, WHOLE_EXPORT, CimModel, CimObject

LOADS = ("EnergyConsumer", "ConformLoad", "NonConformLoad", "StationSupply")
LINES = ("ACLineSegment", "EquivalentBranch", "SeriesCompensator")
SWITCHES = ("Switch", "Breaker", "Disconnector", "LoadBreakSwitch", "ProtectedSwitch", "GroundDisconnector")
OTHER_SWITCHES = ("Jumper", "Fuse", "Recloser", "Sectionaliser", "DisconnectingCircuitBreaker")
SHUNTS = ("LinearShuntCompensator", "NonlinearShuntCompensator")
PHASE_CHANGERS = tuple(f"PhaseTapChanger{kind}" for kind in ("Linear", "Symmetrical", "Asymmetrical", "Tabular"))
POWERS = {
    **dict.fromkeys(LOADS, ("EnergyConsumer.p", "EnergyConsumer.q")),
    **dict.fromkeys(("SynchronousMachine", "AsynchronousMachine"), ("RotatingMachine.p", "RotatingMachine.q")),
    **{
        kind: (f"{kind}.p", f"{kind}.q")
        for kind in ("ExternalNetworkInjection", "EquivalentInjection", "PowerElectronicsConnection")
    },
    "EnergySource": ("EnergySource.activePower", "EnergySource.reactivePower"),
}
GIVES_STATE = {active for active, _ in POWERS.values()}
NODES = ("ConnectivityNode", "TopologicalNode")
_STEPS = ("TapChanger.lowStep", "TapChanger.highStep", "TapChanger.neutralStep")
_INCREMENT = "PhaseTapChangerNonLinear.voltageStepIncrement"
REQUIRED = {
    **{kind: (f"{kind}.x",) for kind in LINES},
    "BaseVoltage": ("BaseVoltage.nominalVoltage",),
    "PowerTransformerEnd": ("PowerTransformerEnd.ratedU", "TransformerEnd.endNumber", "TransformerEnd.Terminal"),
    "RatioTapChanger": (*_STEPS, "RatioTapChanger.TransformerEnd"),
    "PhaseTapChangerLinear": (*_STEPS, "PhaseTapChangerLinear.stepPhaseShiftIncrement"),
    "PhaseTapChangerSymmetrical": (*_STEPS, _INCREMENT),
    "PhaseTapChangerAsymmetrical": (*_STEPS, _INCREMENT, "PhaseTapChangerAsymmetrical.windingConnectionAngle"),
    "PhaseTapChangerTabular": (*_STEPS, "PhaseTapChangerTabular.PhaseTapChangerTable"),
    "LinearShuntCompensator": ("LinearShuntCompensator.bPerSection",),
}
NUMBERS = {
    *("r", "x", "g", "b", "gch", "bch", "p", "q", "activePower", "reactivePower", "ratedU", "ratedS", "ratedCurrent"),
    *("nominalVoltage", "length", "step", "lowStep", "highStep", "neutralStep", "stepVoltageIncrement", "ratio"),
    *("voltageStepIncrement", "stepPhaseShiftIncrement", "windingConnectionAngle", "angle", "xMin", "xMax"),
    *("sections", "bPerSection", "gPerSection", "targetValue", "targetDeadband", "minQ", "maxQ", "maxP", "nominalP"),
    *("maxOperatingP", "referencePriority", "acceptableDuration", "xPosition", "yPosition"),
}


def check_model(model: CimModel) -> None:
    _check_profiles(model)
    for item in model.objects.values():
        if item.kind:
            _check_values(model, item)
        elif GIVES_STATE.intersection(item.values):
            cause = f"the SSH profile describes {item.identifier}, which is in no EQ file."
            raise InputError(model.place, cause, WHOLE_EXPORT)
    for terminal in model.of("Terminal"):
        _check_node(model, terminal)


def _check_profiles(model: CimModel) -> None:
    """For each EQ file, since a merged model may lack the state of one operator."""
    injections = list(model.of(*POWERS))
    terminals = [terminal for item, ends in model.terminals.items() if item.kind != "Junction" for terminal in ends]
    if not terminals:
        raise InputError(model.place, "the EQ profile is missing.", WHOLE_EXPORT)
    hypothesis = {item.document for item in injections if GIVES_STATE.intersection(item.values)}
    inner = [item for item in injections if item.kind != "EquivalentInjection"]
    placed = {item.document for item in terminals if any(f"Terminal.{kind}" in item.values for kind in NODES)}
    for profile, items, described in (("SSH", inner, hypothesis), ("TP", terminals, placed)):
        if lacking := [item.document for item in items if item.document not in described]:
            raise InputError(lacking[0], f"the {profile} profile is missing.", WHOLE_EXPORT)


def _check_values(model: CimModel, item: CimObject) -> None:
    for key in REQUIRED.get(item.kind, ()):
        if key not in item.values:
            raise InputError(item.place(model.place), f"{key} is missing.", "Add it, or export the model again.")
    for key, value in item.values.items():
        is_numeric = key.rpartition(".")[2] in NUMBERS or key.endswith(("Limit.value", "Limit.normalValue"))
        if is_numeric and not _is_number(value):
            cause = f"{key} is {value[:40]!r}, not a number."
            raise InputError(item.place(model.place), cause, "Correct the value. Decimals take a point.")
        if key.rpartition(".")[2] in FLAGS and value not in ("true", "false"):
            raise InputError(item.place(model.place), f"{key} is {value[:40]!r}.", "Give true or false.")
    low, step, high = (item.number(f"TapChanger.{key}") for key in ("lowStep", "step", "highStep"))
    if step < low or step > high or high - low > MAX_TAP_STEPS:
        cause = f"its step is {step:g} of {low:g} to {high:g}."
        raise InputError(item.place(model.place), cause, f"Give a step within a range of at most {MAX_TAP_STEPS:,}.")


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _check_node(model: CimModel, terminal: CimObject) -> None:
    named = [kind for kind in NODES if f"Terminal.{kind}" in terminal.values]
    if named and not model.node(terminal):
        node = terminal.values[f"Terminal.{named[0]}"][1:]
        raise InputError(terminal.place(model.place), f"its {named[0]} {node} is in none of the files.", WHOLE_EXPORT)
