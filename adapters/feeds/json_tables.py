"""JSON: a list of records, or blocks of equally long lists beside their units, as Open-Meteo answers."""

import json
from dataclasses import replace
from typing import Any

from adapters.errors import InputError
from adapters.feeds import limits
from adapters.feeds.request import Request, excerpt, quoted, quoted_list
from adapters.feeds.rows import StoredNumber, sheet_from_rows
from adapters.feeds.sheet import Sheet, find_name

Block = dict[str, list[Any]]


def read_json(text: str, origin: str, request: Request) -> Sheet | None:
    limits.JSON_MB.check(len(text) / 1e6, origin)
    try:
        document = json.loads(text, parse_float=StoredNumber, parse_int=StoredNumber, parse_constant=StoredNumber)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON ({excerpt(error.msg)})."
        raise InputError(f"{origin}, line {error.lineno}", cause, "Download or export it again.") from None
    except RecursionError:
        raise InputError(origin, "the JSON is nested too deeply to be a table.", "Export it as CSV.") from None
    several = isinstance(document, list) and all(isinstance(each, dict) and _blocks(each, origin) for each in document)
    answers = document if several else [document if isinstance(document, dict) else {"records": document}]
    blocks = [_chosen_block(answer, origin, request) for answer in answers]
    if not blocks or not all(blocks):
        return None
    facts = [{key: _text(value) for key, value in answer.items() if isinstance(value, str)} for answer in answers]
    if len(answers) > 1:
        for number, (block, fact) in enumerate(zip(blocks, facts, strict=True)):
            block["location_id"] = [fact.setdefault("location_id", str(number))] * _length(block)
    names = list(dict.fromkeys(name for block in blocks for name in block))
    limits.COLUMNS.check(len(names), origin)
    limits.CELLS.check(len(names) * sum(map(_length, blocks)), origin)
    rows = [[_text(b[name][row]) if name in b else "" for name in names] for b in blocks for row in range(_length(b))]
    sheet = sheet_from_rows(enumerate([list(map(_text, names)), *rows]), origin, "", request)
    keys = tuple(facts[-1])
    return sheet and replace(sheet, title=(keys, *(tuple(fact.get(key, "") for key in keys) for fact in facts)))


def _chosen_block(answer: dict[str, Any], origin: str, request: Request) -> Block:
    """The longest block, which is the one with the finest time grid, with the units in its names."""
    blocks = _blocks(answer, origin)
    if not blocks:
        return {}
    name = max(blocks, key=lambda name: _length(blocks[name]))
    if request.options.sheet is not None:
        name = find_name(request.options.sheet, list(blocks), origin, request.option("sheet"))
    elif others := [other for other in blocks if other != name]:
        request.note(origin, f"read {quoted(name)}, not {quoted_list(others)}; {request.option('sheet')} chooses.")
    units = answer.get(f"{name}_units")
    units = units if isinstance(units, dict) else {}
    return {f"{key} ({units[key]})" if units.get(key) else key: cells for key, cells in blocks[name].items()}


def _blocks(answer: dict[str, Any], origin: str) -> dict[str, Block]:
    blocks = {}
    for name, value in {"": answer, **answer}.items():
        if isinstance(value, list) and value and all(isinstance(record, dict) for record in value):
            keys = dict.fromkeys(key for record in value for key in record)
            limits.COLUMNS.check(len(keys), origin)
            limits.CELLS.check(len(keys) * len(value), origin)
            value = {key: [record.get(key) for record in value] for key in keys}
        if isinstance(value, dict):
            lists = {key: cells for key, cells in value.items() if isinstance(cells, list) and cells}
            if len(lists) > 1 and len(set(map(len, lists.values()))) == 1:
                blocks[name] = lists
    return blocks


def _length(block: Block) -> int:
    return len(next(iter(block.values())))


def _text(value: object) -> str:
    if isinstance(value, StoredNumber):
        return value
    if isinstance(value, dict | list):
        return "(nested)"
    return "" if value is None else str(value).encode(errors="replace").decode()  # JSON can spell half a character
