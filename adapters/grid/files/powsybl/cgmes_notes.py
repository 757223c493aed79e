"""What a CGMES model leaves open, or states and the power flow does not follow."""

from adapters.grid.files.powsybl.cgmes_checks import OTHER_SWITCHES, PHASE_CHANGERS, POWERS, SHUNTS, SWITCHES
from adapters.grid.files.powsybl.cim import CimModel, CimObject
from adapters.grid.files.powsybl.legend import Legend

STATES = {
    ("RatioTapChanger", *PHASE_CHANGERS): "TapChanger.step",
    SHUNTS: "ShuntCompensator.sections",
    (*SWITCHES, *OTHER_SWITCHES): "Switch.open",
}
VOLTAGE_DEPENDENCE = ("VoltageExponent", "ConstantCurrent", "ConstantImpedance")


def note_assumptions(model: CimModel, legend: Legend) -> None:
    injections = list(model.of(*POWERS))
    unpowered = [item for item in injections if POWERS[item.kind][0] not in item.values and not _is_condenser(item)]
    stateless = [item for kinds, key in STATES.items() for item in model.of(*kinds) if key not in item.values]
    halved = [item for item in injections if [key in item.values for key in POWERS[item.kind]] == [True, False]]
    between = [
        item
        for kinds, key in STATES.items()
        for item in model.of(*kinds)
        if key != "Switch.open" and item.number(key) % 1 > 0
    ]
    controls = {item: control for item in injections if (control := _control(model, item))}
    inverters = [item for item in controls if item.kind == "PowerElectronicsConnection"]
    unfollowed = [item for item, control in controls.items() if not _holds_voltage(control)]
    shifters = [item for item in model.of("PhaseTapChangerSymmetrical") if _control(model, item)]
    findings = {
        "The SSH profile gives no power for these, so they have their fixed part or none": unpowered,
        "The SSH profile gives no reactive power for these, so they have their fixed part or none": halved,
        "Taps and shunts between two steps are at the nearer one": between,
        "The SSH profile gives no position for these, so they are in their normal one": stateless,
        "Injections of the solved state (SvInjection) are loads": list(model.of("SvInjection")),
        "Inverters hold their reactive power, not a voltage": inverters,
        "Units whose control has no voltage target hold their saved reactive power": unfollowed,
        "Symmetrical phase shifters do not regulate, and stay at their saved tap": shifters,
        "Equivalent branches have their forward impedance both ways": list(
            filter(_is_directed, model.of("EquivalentBranch"))
        ),
        "Loads draw their power whatever the voltage": [x for x in injections if _follows_voltage(model, x)],
    }
    for sentence, items in findings.items():
        legend.note(sentence, (item.name or item.identifier for item in items))


def _is_condenser(machine: CimObject) -> bool:
    return machine.choice("SynchronousMachine.type") == "condenser"


def _is_directed(branch: CimObject) -> bool:
    return any(
        abs(branch.number(f"{branch.kind}.{part}21") - branch.number(f"{branch.kind}.{part}")) > 0 for part in "rx"
    )


def _control(model: CimModel, item: CimObject) -> CimObject | None:
    """Its control, if that is on."""
    control = model.target(item, "RegulatingCondEq.RegulatingControl") or model.target(
        item, "TapChanger.TapChangerControl"
    )
    is_off = item.is_false("RegulatingCondEq.controlEnabled") or item.is_false("TapChanger.controlEnabled")
    return control if control and not is_off and not control.is_false("RegulatingControl.enabled") else None


def _holds_voltage(control: CimObject) -> bool:
    return control.choice("RegulatingControl.mode") == "voltage" and control.number("RegulatingControl.targetValue") > 0


def _follows_voltage(model: CimModel, load: CimObject) -> bool:
    if not (response := model.target(load, "EnergyConsumer.LoadResponse")):
        return False
    has_exponents = response.values.get("LoadResponseCharacteristic.exponentModel") == "true"
    parts = VOLTAGE_DEPENDENCE[:1] if has_exponents else VOLTAGE_DEPENDENCE[1:]
    return any(
        abs(response.number(f"LoadResponseCharacteristic.{power}{part}")) > 0 for power in "pq" for part in parts
    )
