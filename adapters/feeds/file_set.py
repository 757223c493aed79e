"""Reading the files of one feed alike: what one shows of its zone and its dates holds for those that show nothing."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from adapters.feeds.request import Request
from adapters.feeds.sources import Source, read_sources
from adapters.feeds.stamps import ORDER_NAMES, AmbiguousDates

File = TypeVar("File")


def read_alike(read: Callable[[Source, Request], File], request: Request) -> list[File]:
    """If the March file shows a clock change, the April file is in that zone too."""
    sources, earlier_notes = read_sources(request), request.saved_notes()
    files = _in_one_date_order(read, sources, request)
    shown = request.assumed_zones - {request.timezone}
    if len(shown) != 1 or request.timezone not in request.assumed_zones:
        return files
    zone, option = shown.pop(), request.option("timezone")
    request.restore_notes(earlier_notes)
    for source in sources:
        request.note(source.name, f"stamps are read as {zone}, whose clock change some show; {option} changes that.")
    return _in_one_date_order(read, sources, replace(request, timezone=zone))


def _in_one_date_order(read: Callable[[Source, Request], File], sources: list[Source], request: Request) -> list[File]:
    files: dict[int, File] = {}
    doubts: dict[int, AmbiguousDates] = {}
    for number, source in enumerate(sources):
        try:
            files[number] = read(source, request)
        except AmbiguousDates as doubt:
            doubts[number] = doubt
    for number in doubts:
        if len(request.date_orders) != 1:
            raise doubts[number]
        (order,) = request.date_orders
        request.note(sources[number].name, f"dates are read {ORDER_NAMES[order]}, as in the feed's other files.")
        options = request.options.model_copy(update={"date_order": order})
        files[number] = read(sources[number], replace(request, options=options))
    return [files[number] for number in sorted(files)]
