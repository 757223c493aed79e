"""The tables within a JSON document, at any depth."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from adapters.feeds import limits
from adapters.feeds.stamp_text import is_dated, parse_span
from adapters.feeds.vocabulary import names_time

_DEEPEST = 20


@dataclass(frozen=True)
class Block:
    path: tuple[str, ...]
    columns: dict[str, list[Any]]
    facts: dict[str, Any]
    """The plain values of the objects around it."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def has_time(self) -> bool:
        return any(names_time(name) or is_dated(str(cells[0])) for name, cells in self.columns.items())


def blocks_in(node: Any, origin: str, path: tuple[str, ...] = ()) -> Iterator[Block]:
    """Lists of records or of rows, and objects of equally long lists or of values by stamp. The outer ones first."""
    if len(path) > _DEEPEST:
        return
    if isinstance(node, dict):
        yield from _in_object(node, origin, path)
    elif isinstance(node, list) and node and all(isinstance(record, dict) for record in node):
        records = _tabulated([dict(_flat(record)) for record in node], origin, path)
        yield from records
        if not any(block.has_time for block in records) or any(map(_has_list, node[:10])):
            yield from _within_records(node, origin, path)
    elif isinstance(node, list) and node and all(map(_is_plain, node)) and parse_span(str(node[0][0]), counts=True):
        rows = [{f"column {n + 1}" if n else "time": cell for n, cell in enumerate(row)} for row in node]
        yield from _tabulated(rows, origin, path)


def _in_object(node: dict[str, Any], origin: str, path: tuple[str, ...]) -> Iterator[Block]:
    facts = {key: value for key, value in node.items() if not isinstance(value, dict | list)}
    lists = {key: cells for key, cells in node.items() if isinstance(cells, list) and cells}
    by_stamp = {key: each for key, each in node.items() if isinstance(each, dict) and is_dated(next(iter(each), ""))}
    if len(lists) > 1 and len(set(map(len, lists.values()))) == 1 and any(map(_is_plain, lists.values())):
        yield Block(path, lists, facts)
    if by_stamp:
        records: dict[str, dict[str, Any]] = {}
        for key, values in by_stamp.items():
            for stamp, value in values.items():
                records.setdefault(stamp, {"time": stamp}).update(_flat({key: value}))
        yield from (replace(block, facts=facts) for block in _tabulated(list(records.values()), origin, path))
    for key, value in node.items():
        for block in blocks_in(value, origin, (*path, key)) if key not in by_stamp and key not in facts else ():
            yield replace(_with_units(block, node.get(f"{key}_units")), facts=facts | block.facts)


def _with_units(block: Block, units: Any) -> Block:
    if not isinstance(units, dict):
        return block
    return replace(block, columns={f"{k} ({units[k]})" if units.get(k) else k: v for k, v in block.columns.items()})


def _within_records(records: list[dict[str, Any]], origin: str, path: tuple[str, ...]) -> Iterator[Block]:
    """Each record has a table of its own. These are joined, with the record's plain values on each of its rows."""
    by_path = defaultdict(list)
    for record in records:
        for block in _in_object(record, origin, path):
            if block.has_time:
                by_path[block.path].append(block)
    for inner, blocks in by_path.items():
        if len(records) == 1:
            yield blocks[0]
            continue
        yield Block(inner, stacked([_with_facts(block) for block in blocks], origin), {})


def _with_facts(block: Block) -> dict[str, list[Any]]:
    """Without the record's own start or day, which is not that of each row."""
    facts = {key: [value] * len(block) for key, value in block.facts.items() if not names_time(key)}
    return facts | block.columns


def stacked(tables: list[dict[str, list[Any]]], origin: str) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for table in tables for name in table)
    lengths = [len(next(iter(table.values()))) for table in tables]
    limits.COLUMNS.check(len(names), origin)
    limits.CELLS.check(len(names) * sum(lengths), origin)
    pairs = list(zip(tables, lengths, strict=True))
    return {name: [cell for table, length in pairs for cell in table.get(name, [None] * length)] for name in names}


def _tabulated(records: list[dict[str, Any]], origin: str, path: tuple[str, ...]) -> list[Block]:
    keys = dict.fromkeys(key for record in records for key in record)
    limits.COLUMNS.check(len(keys), origin)
    limits.CELLS.check(len(keys) * len(records), origin)
    return [Block(path, {key: [record.get(key) for record in records] for key in keys}, {})] if keys else []


def _flat(record: dict[str, Any], above: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """`{"wind": {"speed": 7}}` has the column `wind.speed`."""
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from _flat(value, f"{above}{key}.", depth + 1)
        else:
            yield above + key, value


def _has_list(record: dict[str, Any]) -> bool:
    return any(isinstance(value, list) for _, value in _flat(record))


def _is_plain(cells: Any) -> bool:
    return isinstance(cells, list) and bool(cells) and not isinstance(cells[0], dict | list)
