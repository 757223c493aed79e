"""The tables within a JSON document, at any depth."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeGuard

from adapters.feeds import limits
from adapters.feeds.rows import StoredNumber
from adapters.feeds.stamp_text import is_dated, parse_span
from adapters.feeds.vocabulary import is_bookkeeping, names_time, role_of

_DEEPEST = 20
_SAMPLE = 200


@dataclass(frozen=True)
class JsonBlock:
    path: tuple[str, ...]
    columns: dict[str, list[Any]]
    facts: dict[str, Any]
    """The plain values of the objects around it."""
    is_detail: bool = False
    """Whether it lies within records that are readings themselves, as their revisions do."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def has_time(self) -> bool:
        return any(names_time(name) or is_dated(str(cells[0])) for name, cells in self.columns.items())

    @property
    def holds_readings(self) -> bool:
        """Numbers by time of day, rather than by day, site or forecast run."""
        stamps = (str(cell) for name, cells in self.columns.items() if names_time(name) for cell in cells[:_SAMPLE])
        clocks = {span.start.clock for stamp in set(stamps) if (span := parse_span(stamp, counts=True))}
        return len(clocks) > 2 and any(_is_reading(name, cells[0]) for name, cells in self.columns.items())


def blocks_in(node: Any, origin: str, path: tuple[str, ...] = ()) -> Iterator[JsonBlock]:
    """Lists of records or of rows, and objects of equally long lists or of values by stamp. The outer ones first."""
    if len(path) > _DEEPEST:
        return
    if isinstance(node, dict):
        yield from _in_object(node, origin, path)
    elif isinstance(node, list) and node and all(isinstance(record, dict) for record in node):
        records = _tabulated([_fields(record) for record in node], origin, path)
        yield from records
        if not any(block.has_time for block in records) or any(map(_has_list, node[:10])):
            is_detail = any(block.holds_readings for block in records)
            yield from (replace(block, is_detail=is_detail) for block in _within_records(node, origin, path))
    elif _is_rows(node) and parse_span(str(node[0][0]), counts=True):
        rows = [{f"column {n + 1}" if n else "time": cell for n, cell in enumerate(row)} for row in node]
        yield from _tabulated(rows, origin, path)


def _in_object(node: dict[str, Any], origin: str, path: tuple[str, ...]) -> Iterator[JsonBlock]:
    by_stamp = {key: each for key, each in node.items() if isinstance(each, dict) and is_dated(next(iter(each), ""))}
    rest = {key: value for key, value in node.items() if key not in by_stamp}
    facts = {key: value for key, value in _flat(rest) if not isinstance(value, dict | list)}
    if headed := _headed_rows(node):
        yield from (replace(block, facts=facts) for block in _tabulated(headed, origin, path))
        return
    if columns := _equally_long(node):
        yield JsonBlock(path, columns, facts)
    if by_stamp:
        records: dict[str, dict[str, Any]] = {}
        for key, values in by_stamp.items():
            for stamp, value in values.items():
                records.setdefault(stamp, {"time": stamp}).update(_flat({key: value}))
        yield from (replace(block, facts=facts) for block in _tabulated(list(records.values()), origin, path))
    for key, value in rest.items():
        for block in blocks_in(value, origin, (*path, key)):
            yield replace(_with_units(block, node.get(f"{key}_units") or node.get("units")), facts=facts | block.facts)


def _headed_rows(node: dict[str, Any]) -> list[dict[str, Any]]:
    """Rows whose headings are in `columns`, and perhaps their stamps in `index`."""
    names, index = node.get("columns"), node.get("index")
    rows = next(filter(_is_rows, node.values()), None)
    if not (rows and _is_plain(names)):
        return []
    stamps = [{"time": stamp} for stamp in index] if _is_plain(index) else [{}] * len(rows)
    return [stamp | dict(zip(map(str, names), row, strict=False)) for stamp, row in zip(stamps, rows, strict=False)]


def _equally_long(node: dict[str, Any]) -> dict[str, list[Any]]:
    """The object's lists as columns. Beside its stamps, a list of named series gives a column each."""
    lists: dict[str, list[Any]] = {}
    for key, cells in node.items():
        if isinstance(cells, list) and cells:
            lists |= dict(named) if all(named := list(map(_named_list, cells))) else {key: cells}
    fits = len(lists) > 1 and len(set(map(len, lists.values()))) == 1 and any(map(_is_plain, lists.values()))
    return lists if fits else {}


def _named_list(record: Any) -> Any:
    lists = list(filter(_is_plain, record.values())) if isinstance(record, dict) and "name" in record else []
    return (str(record["name"]), lists[0]) if len(lists) == 1 else None


def _with_units(block: JsonBlock, units: Any) -> JsonBlock:
    if not isinstance(units, dict):
        return block
    return replace(block, columns={f"{k} ({units[k]})" if units.get(k) else k: v for k, v in block.columns.items()})


def _within_records(records: list[dict[str, Any]], origin: str, path: tuple[str, ...]) -> Iterator[JsonBlock]:
    """Each record has a table of its own. These are joined, with what the record says of it on each of its rows."""
    by_path = defaultdict(list)
    for record in records:
        for block in map(_with_day, _in_object(record, origin, path)):
            if block.has_time:
                by_path[block.path].append(block)
    for inner, blocks in by_path.items():
        if len(records) == 1:
            yield blocks[0]
            continue
        shared = {
            key: value for key, value in blocks[0].facts.items() if all(each.facts.get(key) == value for each in blocks)
        }
        yield JsonBlock(inner, stacked([_with_facts(block) for block in blocks], origin), shared)


def _with_day(block: JsonBlock) -> JsonBlock:
    """Rows that only have an hour or a time of day take their record's date."""
    day = next((value for key, value in block.facts.items() if names_time(key) and is_dated(str(value))), None)
    spans = (parse_span(str(cells[0]), counts=True) for name, cells in block.columns.items() if names_time(name))
    divides = any(names_time(name) or role_of(name) in ("hour", "period") for name in block.columns)
    if day is None or not divides or any(span and span.start.date for span in spans):
        return block
    return replace(block, columns={"day": [day] * len(block)} | block.columns)


def _with_facts(block: JsonBlock) -> dict[str, list[Any]]:
    """Without the record's own start, which is not that of each row, and its figures, such as a capacity or a sum."""
    facts = {key: value for key, value in block.facts.items() if not (names_time(key) or _is_reading(key, value))}
    facts = {key: value for key, value in facts.items() if not (is_bookkeeping(key) or key.startswith("created"))}
    return {key: [value] * len(block) for key, value in facts.items()} | block.columns


def _is_reading(key: str, value: Any) -> bool:
    return isinstance(value, StoredNumber) and role_of(key.rpartition(".")[2]) is None


def stacked(tables: list[dict[str, list[Any]]], origin: str) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for table in tables for name in table)
    lengths = [len(next(iter(table.values()))) for table in tables]
    limits.COLUMNS.check(len(names), origin)
    limits.CELLS.check(len(names) * sum(lengths), origin)
    pairs = list(zip(tables, lengths, strict=True))
    return {name: [cell for table, length in pairs for cell in table.get(name, [None] * length)] for name in names}


def _tabulated(records: list[dict[str, Any]], origin: str, path: tuple[str, ...]) -> list[JsonBlock]:
    keys = dict.fromkeys(key for record in records for key in record)
    limits.COLUMNS.check(len(keys), origin)
    limits.CELLS.check(len(keys) * len(records), origin)
    return [JsonBlock(path, {key: [record.get(key) for record in records] for key in keys}, {})] if keys else []


def _flat(record: dict[str, Any], above: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """`{"wind": {"speed": 7}}` has the column `wind.speed`."""
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from _flat(value, f"{above}{key}.", depth + 1)
        else:
            yield above + key, value


def _fields(record: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in _flat(record) if not key.startswith(("meta.", "metadata."))}


def _has_list(record: dict[str, Any]) -> bool:
    return any(isinstance(value, list) for _, value in _flat(record))


def _is_rows(node: Any) -> TypeGuard[list[list[Any]]]:
    return isinstance(node, list) and bool(node) and all(map(_is_plain, node))


def _is_plain(cells: Any) -> TypeGuard[list[Any]]:
    return isinstance(cells, list) and bool(cells) and not isinstance(cells[0], dict | list)
