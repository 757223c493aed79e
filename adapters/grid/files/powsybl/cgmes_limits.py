"""The operational limits of a CGMES model. pypowsybl drops those of switches, and selects none of several sets."""

import math
from collections.abc import Iterator, Mapping

from adapters.grid.files.powsybl.cgmes_checks import LINES, SWITCHES
from adapters.grid.files.powsybl.cim import CimModel, CimObject
from adapters.grid.files.powsybl.legend import FileLimit, Legend, Side

JUDGED = (*LINES, "PowerTransformer", *SWITCHES)
QUANTITIES = {"CurrentLimit": "CURRENT", "ApparentPowerLimit": "APPARENT_POWER", "ActivePowerLimit": "ACTIVE_POWER"}
NOT_RATINGS = ("patlt", "tc", "tct", "warningvoltage", "alarmvoltage")
"""Warning thresholds, and the currents at which protection trips."""


def loading_limits(model: CimModel, ends: Mapping[CimObject, tuple[str, Side]], legend: Legend) -> Iterator[FileLimit]:
    """`ends` has pypowsybl's element and side for each terminal."""
    for limit in model.of(*QUANTITIES):
        kind, rule = _rule(model, limit)
        if kind in NOT_RATINGS or rule.choice("OperationalLimitType.direction") == "low":
            continue
        seconds: float | None = float(rule.values.get("OperationalLimitType.acceptableDuration", math.inf))
        is_endless = seconds in (0, math.inf) or rule.values.get("OperationalLimitType.isInfiniteDuration") == "true"
        if kind == "patl" or (is_endless and not kind.startswith("tatl")):
            seconds = None
        terminals = [terminal for terminal in _terminals(model, limit) if terminal in ends]
        owners = [model.target(terminal, "Terminal.ConductingEquipment") for terminal in terminals]
        if not any(owner and owner.kind in JUDGED for owner in owners):
            legend.note("Limits that are on no branch or switch are not judged", [limit.name or limit.identifier])
        for terminal in terminals:
            yield FileLimit(*ends[terminal], QUANTITIES[limit.kind], _value(limit), seconds)
    for equipment, terminals in model.terminals.items():
        if "Switch.ratedCurrent" in equipment.values and terminals[0] in ends:
            yield FileLimit(*ends[terminals[0]], "CURRENT", equipment.number("Switch.ratedCurrent"))


def voltage_limits(model: CimModel) -> Iterator[tuple[CimObject, str, float]]:
    """Terminal, `min_kv` or `max_kv`, and the value."""
    for limit in model.of("VoltageLimit"):
        kind, rule = _rule(model, limit)
        direction = rule.choice("OperationalLimitType.direction")
        if kind not in NOT_RATINGS and _value(limit) > 0:
            for bound, word in (("min_kv", "low"), ("max_kv", "high")):
                if kind == f"{word}voltage" or (direction == word and kind not in ("lowvoltage", "highvoltage")):
                    yield from ((terminal, bound, _value(limit)) for terminal in _terminals(model, limit))


def _rule(model: CimModel, limit: CimObject) -> tuple[str, CimObject]:
    rule = model.target(limit, "OperationalLimit.OperationalLimitType") or CimObject("")
    kind = rule.choice("OperationalLimitType.limitType") or rule.choice("OperationalLimitType.kind") or rule.name
    return kind.lower(), rule


def _value(limit: CimObject) -> float:
    return float(limit.values.get(f"{limit.kind}.value") or limit.number(f"{limit.kind}.normalValue"))


def _terminals(model: CimModel, limit: CimObject) -> list[CimObject]:
    """A current limit on a transformer as a whole is taken at its first end, since the others carry other currents."""
    group = model.target(limit, "OperationalLimit.OperationalLimitSet")
    equipment = model.target(group, "OperationalLimitSet.Equipment")
    if terminal := model.target(group, "OperationalLimitSet.Terminal") or model.target(
        equipment, "TransformerEnd.Terminal"
    ):
        return [terminal]
    terminals = model.terminals.get(equipment, []) if equipment else []
    if equipment and equipment.kind == "PowerTransformer" and limit.kind in ("CurrentLimit", "VoltageLimit"):
        return terminals[:1]
    return terminals
