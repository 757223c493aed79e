"""A JSON file as a table."""

import json
import math
import re
from dataclasses import replace
from itertools import chain
from typing import Any

from adapters.errors import InputError
from adapters.feeds import limits
from adapters.feeds.json_blocks import JsonBlock, blocks_in, stacked
from adapters.feeds.request import Request, excerpt, quoted, quoted_list
from adapters.feeds.rows import StoredNumber, sheet_from_rows
from adapters.feeds.sheet import Sheet, find_name

_META = re.compile(r"^meta\w*\.")
_OF_A_SITE = {"latitude", "utc_offset_seconds"}


def read_json(text: str, origin: str, request: Request) -> Sheet | None:
    limits.JSON_MB.check(len(text) / 1e6, origin)
    limits.JSON_VALUES.check(text.count(","), origin)
    try:
        document = json.loads(text, parse_float=StoredNumber, parse_int=StoredNumber, parse_constant=StoredNumber)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON ({excerpt(error.msg)})."
        raise InputError(f"{origin}, line {error.lineno}", cause, "Download or export it again.") from None
    except RecursionError:
        raise InputError(origin, "the JSON is nested too deeply to be a table.", "Export it as CSV.") from None
    # A list of answers, one for each site, or a single answer.
    several = isinstance(document, list) and _are_answers(document, origin)
    blocks = [_chosen_block(answer, origin, request) for answer in (document if several else [document])]
    found = [block for block in blocks if block is not None]
    if not found or len(found) < len(blocks):
        return None
    facts = [_title_facts(block) for block in found]
    if len(found) > 1:
        for number, (block, fact) in enumerate(zip(found, facts, strict=True)):
            block.columns["location_id"] = [fact.setdefault("location_id", str(number))] * len(block)
    columns = stacked([block.columns for block in found], origin)
    rows = (list(map(_text, row)) for row in chain([columns], zip(*columns.values(), strict=True)))
    sheet = sheet_from_rows(enumerate(rows), sum(map(len, found)), origin, "", request)
    keys = tuple(facts[-1])
    return sheet and replace(sheet, title=(keys, *(tuple(fact.get(key, "") for key in keys) for fact in facts)))


def _are_answers(records: list[Any], origin: str) -> bool:
    """Tables that have their place, or no text at all, to tell them apart."""
    if not all(
        isinstance(record, dict) and any(each.has_time for each in blocks_in(record, origin)) for record in records
    ):
        return False
    texts = {tuple(value for value in record.values() if type(value) is str) for record in records}
    return len(texts) == 1 or all(record.keys() & _OF_A_SITE for record in records)


def _title_facts(block: JsonBlock) -> dict[str, str]:
    """Of the objects beside the block, only one like `meta` speaks of it."""
    facts = {_META.sub("", key): value for key, value in block.facts.items()}
    return {
        key: _text(value) for key, value in facts.items() if isinstance(value, str) and not re.search(r"\w\.\w", key)
    }


def _chosen_block(answer: Any, origin: str, request: Request) -> JsonBlock | None:
    """Of the outermost blocks of readings the longest, which is the one with the finest time grid."""
    blocks: dict[str, JsonBlock] = {}
    for block in blocks_in(answer, origin):
        name = ".".join(block.path) or "records"
        blocks[name] = max(blocks.get(name, block), block, key=_promise)
    if not blocks:
        return None
    if request.options.sheet is not None:
        return blocks[find_name(request.options.sheet, list(blocks), origin, request.option("sheet"))]
    name = max(blocks, key=lambda name: _promise(blocks[name]))
    if others := [other for other, block in blocks.items() if other != name and block.has_time]:
        request.note(origin, f"read {quoted(name)}, not {quoted_list(others)}; {request.option('sheet')} chooses.")
    return blocks[name]


def _promise(block: JsonBlock) -> tuple[float, ...]:
    nearness = -len(block.path) if block.holds_readings else -math.inf
    is_aside = block.is_detail or bool(_META.match(".".join(block.path)))
    return block.has_time, not is_aside, nearness, len(block)


def _text(value: object) -> str:
    if isinstance(value, StoredNumber):
        return value
    if isinstance(value, dict | list):
        return "(nested)"
    return "" if value is None else str(value).encode(errors="replace").decode()  # JSON can spell half a character
