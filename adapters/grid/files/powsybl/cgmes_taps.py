"""The transformers of a CGMES model. pypowsybl passes over a tap changer or a table of steps that is incomplete."""

from collections import defaultdict

from adapters.errors import InputError
from adapters.grid.files.powsybl.cgmes_checks import PHASE_CHANGERS
from adapters.grid.files.powsybl.cim import WHOLE_EXPORT, CimModel, CimObject
from adapters.grid.files.powsybl.legend import Legend

NO_TABLE = "Tap changers whose table is incomplete follow their voltage step, with one impedance"
NO_STEP = "Tap changers with neither a table nor a voltage step are at their neutral ratio"


def check_transformers(model: CimModel, legend: Legend) -> None:
    ends = defaultdict(list)
    for end in model.of("PowerTransformerEnd"):
        ends[model.target(end, "PowerTransformerEnd.PowerTransformer")].append(end)
    for transformer in model.of("PowerTransformer"):
        if ends[transformer] and not any("PowerTransformerEnd.x" in end.values for end in ends[transformer]):
            cause = "none of its ends has PowerTransformerEnd.x."
            raise InputError(transformer.place(model.place), cause, "Add it, or export the model again.")
        if sizes := [size for end in ends[transformer] if (size := end.number("PowerTransformerEnd.ratedS")) > 0]:
            legend.rated_mva[transformer.identifier] = min(sizes)
    for kind, changers in (("Ratio", ("RatioTapChanger",)), ("Phase", PHASE_CHANGERS)):
        tables: dict[CimObject | None, set[float]] = defaultdict(set)
        for point in model.of(f"{kind}TapChangerTablePoint"):
            if table := model.target(point, f"{point.kind}.{kind}TapChangerTable"):
                tables[table].add(point.number("TapChangerTablePoint.step"))
        for changer in model.of(*changers):
            if not model.target(changer, f"{kind}TapChanger.TransformerEnd"):
                raise InputError(
                    changer.place(model.place), "its TransformerEnd is in none of the files.", WHOLE_EXPORT
                )
            key = f"{changer.kind}.{kind}TapChangerTable"
            if not _has_saved_step(changer, tables[model.target(changer, key)]):
                _do_without_table(model, changer, key, legend)


def _has_saved_step(changer: CimObject, steps: set[float]) -> bool:
    """In a table without gaps."""
    key = next(key for name in ("step", "normalStep", "neutralStep") if (key := f"TapChanger.{name}") in changer.values)
    return bool(steps) and min(steps) <= changer.number(key) <= max(steps) == min(steps) + len(steps) - 1


def _do_without_table(model: CimModel, changer: CimObject, key: str, legend: Legend) -> None:
    if changer.kind == "PhaseTapChangerTabular":
        cause = "its table has a gap, or lacks the saved step."
        raise InputError(changer.place(model.place), cause, "Give the table a point for each step.")
    had_table = changer.values.pop(key, None)
    if changer.kind == "RatioTapChanger" and "RatioTapChanger.stepVoltageIncrement" not in changer.values:
        legend.note(NO_STEP, [changer.name or changer.identifier])
    elif had_table:
        legend.note(NO_TABLE, [changer.name or changer.identifier])
