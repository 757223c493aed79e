"""From step records to the rows of the run folder's tables."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyarrow as pa

from adapters.run.estimates import ESTIMATE_TABLES, EstimateTabulator
from adapters.run.reader import RunFolder
from adapters.run.schema import DECILE_COLUMNS, ORDER_TIMES, STATIC_TABLES, TABLES
from sim.orders import SWITCHING, Order, OrderKind
from sim.record import Record
from twin.arrays import Flags, Integers
from twin.control.fleet import FULL, Fleet
from twin.forecast.sources import Coupling, Sources
from twin.grid.elements import Elements, Grid
from twin.grid.verdict import gravest
from twin.series.quality import Fault

Columns = dict[str, Any]
Records = Sequence[Record]

DIGITS = 4  # of loadings and forecasts; the power flow is no more exact than that


@dataclass(frozen=True)
class Tabulator:
    grid: Grid
    sources: Sources
    coupling: Coupling
    fleet: Fleet
    step_s: int
    leads: Integers  # the leads to store, in steps; a record's schedule has just these
    storage: Integers  # the injections that are dispatched
    stored: Flags  # the branches that the tables have
    tapped: Integers  # the branches whose taps move
    cost_per_unsupplied_mwh: float
    estimates: EstimateTabulator | None

    def continuing(self, run: RunFolder) -> "Tabulator":
        """An older release may have judged fewer branches. The others count in each step, but get no rows."""
        if not run.parts:
            return self
        rows = run.table("grid_branches", ["element", "index"])
        known = set(zip(rows["element"], rows["index"], strict=True))
        return replace(self, stored=np.array([row in known for row in self.grid.branches.rows]))

    def tables(self, records: Records) -> dict[str, pa.Table]:
        columns = {name: getattr(self, f"_{name}")(records) for name in TABLES if name not in ESTIMATE_TABLES}
        columns |= self.estimates.columns(records) if self.estimates else {}
        return {
            name: _table(columns[name], each) if name in columns else each.empty_table()
            for name, each in TABLES.items()
        }

    def static_tables(self, data_quality: list[dict[str, Any]]) -> dict[str, pa.Table]:
        buses, branches, injections, plants = (
            self.grid.buses,
            self.grid.branches,
            self.grid.injections,
            self.fleet.injection,
        )
        drives = self.coupling.weight_mva.real[:, plants] != 0
        columns = {
            "grid_buses": asdict(buses) | {"x": buses.position[:, 0], "y": buses.position[:, 1]},
            "grid_branches": {
                name: values[self.stored]
                for name, values in (
                    asdict(branches) | {"from_bus": branches.buses[:, 0], "to_bus": branches.buses[:, 1]}
                ).items()
            },
            "grid_plants": {name: values[plants] for name, values in asdict(injections).items()}
            | {
                "bus": buses.index[injections.bus[plants]],
                "source": [next(iter(self.sources.name[column]), None) for column in drives.T],
                "cost_per_mwh": self.fleet.cost_per_mwh,
            },
        }
        tables = {name: _table(each, STATIC_TABLES[name]) for name, each in columns.items()}
        return tables | {"data_quality": pa.Table.from_pylist(data_quality, STATIC_TABLES["data_quality"])}

    def open_orders(self, orders: Iterable[Order]) -> list[dict[str, Any]]:
        """For summary.json: the rows of `orders` that no part has yet."""
        return [row | {key: row[key].isoformat() for key in ORDER_TIMES} for row in map(self._order, orders)]

    def _branches(self, records: Records) -> Columns:
        branches = self.grid.branches
        studied, static = np.flatnonzero(self.stored), np.ones(len(branches))

        def each(figure: Callable[[Record], Any]) -> Any:
            return _stacked(records, figure)[:, studied]

        return _rows(_times(records)[:, None], branches, studied) | {
            "loading_percent": _rounded(each(lambda r: r.actual.verdict.loading_percent)),
            "n1_loading_percent": _rounded(each(lambda r: r.actual.verdict.n1_loading_percent)),
            "worst_outage": self._contingency_names(each(lambda r: r.actual.verdict.worst_contingency)),
            "n1_uncurtailed_percent": _rounded(each(lambda r: r.actual.uncurtailed.n1_loading_percent)),
            "rating_percent": _rounded(100 * each(lambda r: static if r.actual.rating is None else r.actual.rating)),
        }

    def _injections(self, records: Records) -> Columns:
        power_mva = _stacked(records, lambda r: r.actual.power_mva)
        available_mw, level, q_mvar = np.full(power_mva.shape, np.nan), np.full(power_mva.shape, np.nan), power_mva.imag
        injections = self.grid.injections
        without_capacity = injections.element == "sgen"
        available_mw[:, without_capacity], level[:, without_capacity] = power_mva.real[:, without_capacity], FULL
        available_mw[:, self.fleet.injection] = _stacked(records, lambda r: r.actual.available_mw)
        level[:, self.fleet.injection] = _stacked(records, lambda r: r.actual.level_percent)
        stored_mwh = np.full(power_mva.shape, np.nan)
        stored_mwh[:, self.storage] = _stacked(records, lambda r: r.actual.stored_mwh)
        return _rows(_times(records)[:, None], injections, np.arange(len(injections))) | {
            "p_mw": power_mva.real,
            "q_mvar": np.where(injections.element == "gen", np.nan, q_mvar),  # a PV bus's is not an input
            "available_mw": available_mw,
            "level_percent": level,
            "stored_mwh": stored_mwh,
        }

    def _forecasts(self, records: Records) -> Columns:
        deciles = _stacked(records, lambda r: r.deciles[self.leads - 1])
        deciles_mw = self.coupling.active_mw(np.moveaxis(deciles, -1, 0), self.fleet.injection)
        rows = self._issued_rows(records, self.grid.injections, self.fleet.injection)
        return rows | dict(zip(DECILE_COLUMNS, _rounded(deciles_mw), strict=True))

    def _outlook(self, records: Records) -> Columns:
        studied = np.flatnonzero(self.stored)

        def each(field: str) -> Any:
            return _stacked(records, lambda r: getattr(r.outlook, field)[self.leads - 1])[..., studied]

        return (
            self._issued_rows(records, self.grid.branches, studied)
            | {f"n1_{field}": _rounded(each(field)) for field in ("q10_percent", "q50_percent", "q90_percent")}
            | {"overload_probability": _rounded(each("overload_probability"))}
            | {"worst_outage": self._contingency_names(each("worst_contingency"))}
        )

    def _schedule(self, records: Records) -> Columns:
        level = _stacked(records, lambda r: r.schedule.level_percent)
        record, lead, plant = curtailed = np.nonzero(level < FULL)
        issued, injections = _times(records)[record], self.grid.injections
        return {
            "issued": issued,
            "time": issued + self.leads[lead] * self._step_us,
            "index": injections.index[self.fleet.injection[plant]],
            "name": injections.name[self.fleet.injection[plant]],
            "level_percent": level[curtailed],
            "curtailed_mw": _rounded(_stacked(records, lambda r: r.schedule.curtailed_mw)[curtailed]),
            "binding": _stacked(records, lambda r: r.schedule.binding)[record, lead],
        }

    def _events(self, records: Records) -> Columns:
        return _by_column([{"time": r.time, **asdict(event)} for r in records for event in r.events], "events")

    def _orders(self, records: Records) -> Columns:
        return _by_column([self._order(order) | {"settled": r.time} for r in records for order in r.orders], "orders")

    def _order(self, order: Order) -> dict[str, Any]:
        elements: Elements = self.grid.branches if order.kind in SWITCHING else self.grid.injections
        positions = {OrderKind.SET_POINT: self.fleet.injection, OrderKind.STORAGE: self.storage}
        position = positions[order.kind][order.position] if order.kind in positions else order.position
        return {
            "id": order.id,
            "issued": datetime.fromtimestamp(order.issued * self.step_s, UTC),
            "effective": datetime.fromtimestamp(order.effective * self.step_s, UTC),
            "kind": order.kind.value,
            "element": str(elements.element[position]),
            "index": int(elements.index[position]),
            "name": str(elements.name[position]),
            "value": float(order.value),
            "status": order.status.value,
            "by": order.by.value,
        }

    def _steps(self, records: Records) -> Columns:
        return _by_column([self._step(record) for record in records], "steps")

    def _step(self, record: Record) -> dict[str, Any]:
        actual, outlook, studied = record.actual, record.outlook, self.grid.branches.studied
        p_mw, verdict = actual.power_mva.real, actual.verdict
        cost_per_h = (actual.curtailed_mw + actual.cut_off_mw) @ self.fleet.cost_per_mwh
        cost_per_h += verdict.unsupplied_load_mw * self.cost_per_unsupplied_mwh
        return {
            "time": record.time,
            "available_mw": actual.available_mw.sum(),
            "curtailed_mw": actual.curtailed_mw.sum(),
            "load_mw": p_mw[self.grid.injections.element == "load"].sum(),
            "curtailed_plants": (actual.level_percent < FULL).sum(),
            "set_point_changes": sum(event.kind == "set_point" for event in record.events),
            "n1_loading_percent": _highest(verdict.n1_loading_percent[studied]),
            "n1_uncurtailed_percent": _highest(actual.uncurtailed.n1_loading_percent[studied]),
            "congested": not actual.uncurtailed.secure,
            "insecure": not verdict.secure,
            "unresolved": bool(record.plan.unresolved),
            "diverged_cases": len(verdict.diverged),
            "lost_load_mw": actual.lost_load_mw,
            "lost_generation_mw": actual.lost_generation_mw,
            "voltage_violations": verdict.voltage_violated.sum(),
            "outlook_q90_percent": _highest(outlook.q90_percent),
            "overload_probability": 1.0 if outlook.unsolved.any() else _highest(outlook.overload_probability),
            "retrained": record.training_loss is not None,
            "training_loss": record.training_loss,
            "state": verdict.state.value,
            "unsupplied_load_mw": verdict.unsupplied_load_mw,
            "unsupplied_generation_mw": verdict.unsupplied_generation_mw,
            "cost": cost_per_h * self.step_s / 3600,
            "doubtful_series": record.doubtful_series,
            "outlook_state": gravest(outlook.state).value,
        }

    def _voltages(self, records: Records) -> Columns:
        record, bus = violated = np.nonzero(_stacked(records, lambda r: r.actual.verdict.voltage_violated))
        vm_pu = _stacked(records, lambda r: r.actual.verdict.vm_pu)[violated].astype(float).round(6)
        rows = {"time": _times(records)[record], "index": self.grid.buses.index[bus], "name": self.grid.buses.name[bus]}
        return rows | dict(zip(("vm_pu", "n1_min_vm_pu", "n1_max_vm_pu"), vm_pu.T, strict=True))

    def _taps(self, records: Records) -> Columns:
        tap_pos = _rounded(_stacked(records, lambda r: r.actual.tap_pos))
        return _rows(_times(records)[:, None], self.grid.branches, self.tapped) | {"tap_pos": tap_pos}

    def _feed_health(self, records: Records) -> Columns:
        minutes = self.step_s / 60
        rows = [
            {
                "time": r.time,
                "feed": each.feed,
                "age_minutes": each.age * minutes,
                "overdue_minutes": each.overdue * minutes,
            }
            | {fault.name.lower(): len(each.faulty.get(fault, ())) for fault in Fault}
            for r in records
            for each in r.health
        ]
        return _by_column(rows, "feed_health")

    def _timings(self, records: Records) -> Columns:
        rows = [{"time": r.time, "stage": stage, "seconds": each} for r in records for stage, each in r.seconds.items()]
        return _by_column(rows, "timings")

    @property
    def _step_us(self) -> int:
        return self.step_s * 1_000_000

    def _issued_rows(self, records: Records, elements: Elements, chosen: Integers) -> Columns:
        issued = _times(records)[:, None, None]
        rows = _rows(issued + self.leads[:, None] * self._step_us, elements, chosen)
        return rows | {"issued": np.broadcast_to(issued, rows["time"].shape)}

    def _contingency_names(self, contingency: Integers) -> pa.Array:
        known = self.grid.contingencies
        return pa.array(known.named(np.arange(-1, len(known))), pa.string()).take(contingency.ravel() + 1)


def _times(records: Records) -> Integers:
    return np.array([round(record.time.timestamp()) * 1_000_000 for record in records])


def _stacked(records: Records, figure: Callable[[Record], Any]) -> Any:
    return np.array([figure(record) for record in records])


def _rows(times: Integers, elements: Elements, chosen: Integers) -> Columns:
    """One row for each time and chosen element. The last axis of `times` has the length 1."""
    times, position = np.broadcast_arrays(times, chosen)
    texts = {
        name: pa.array(getattr(elements, name), pa.string()).take(position.ravel()) for name in ("element", "name")
    }
    return {"time": times, "index": elements.index[position], **texts}


def _rounded(values: Any) -> Any:
    return values.astype(float).round(DIGITS)


def _highest(values: Any) -> float:
    return round(float(np.fmax.reduce(values, axis=None, initial=np.nan)), DIGITS)


def _by_column(rows: list[dict[str, Any]], table: str) -> Columns:
    return {name: [row[name] for row in rows] for name in TABLES[table].names}


def _table(columns: Columns, schema: pa.Schema) -> pa.Table:
    def array(values: Any, kind: pa.DataType) -> pa.Array:
        if isinstance(values, pa.Array):
            return values
        return pa.array(values.ravel() if isinstance(values, np.ndarray) else values, kind, from_pandas=True)

    return pa.table([array(columns[field.name], field.type) for field in schema], schema=schema)
