"""Rows of the table `orders`, as `/api/orders` and the page get them. A later row of an order replaces an earlier."""

from collections.abc import Mapping
from datetime import datetime

import pandas as pd

from adapters.console.board import View
from adapters.report.chart import listed
from adapters.run.schema import ORDER_TIMES
from sim.orders import OrderKind, OrderStatus
from twin.control.fleet import FULL

RECENT_ORDERS = 1000
_NEVER_ORDERED = (OrderStatus.PROPOSED, OrderStatus.LAPSED)


def retained(rows: pd.DataFrame, now: datetime) -> pd.DataFrame:
    """Each order once: those that are open or still hold, and those that changed last."""
    rows = rows.drop_duplicates("id", keep="last")
    is_recent = rows["id"].isin(rows["id"].tail(RECENT_ORDERS))
    return rows[is_recent | rows["settled"].isna() | _holds(rows, now)]


def as_of(rows: pd.DataFrame, now: datetime) -> pd.DataFrame:
    """From all rows of a run, each order with the status that it had at that step."""
    settled = rows[rows["settled"] <= now].drop_duplicates("id", keep="last")
    later = rows[(rows["issued"] <= now) & ~rows["id"].isin(settled["id"])].drop_duplicates("id")
    later = later[later["status"] != OrderStatus.WITHDRAWN]
    status = (
        later["status"].isin(_NEVER_ORDERED).map({True: OrderStatus.PROPOSED.value, False: OrderStatus.ORDERED.value})
    )
    return pd.concat([settled, later.assign(status=status, settled=later["settled"].mask(later["id"].notna()))])


def orders_view(rows: pd.DataFrame) -> list[View]:
    """The oldest first."""
    return [
        row | {key: None if pd.isna(row[key]) else row[key].isoformat() for key in (*ORDER_TIMES, "settled")}
        for row in rows.sort_values("id").to_dict("records")
    ]


def standing_orders(rows: pd.DataFrame, now: datetime, p_mw: Mapping[tuple[str, int], float]) -> list[View]:
    """Those that are open, or hold and still restrict something. `p_mw` has each injection by element and index."""
    rows = rows.assign(holds=_holds(rows, now))
    is_open = rows["settled"].isna() & rows["status"].isin([OrderStatus.PROPOSED, OrderStatus.ORDERED])
    at_rest = rows["value"] == rows["kind"].map({OrderKind.SET_POINT: FULL, OrderKind.STORAGE: 0})
    restricts = ~at_rest & (rows["kind"] != OrderKind.SWITCH_ON)
    rows = rows[is_open | (rows["holds"] & (restricts | (rows["status"] == OrderStatus.NOT_FOLLOWED)))]
    measured_mw = listed([p_mw.get(each) for each in zip(rows["element"], rows["index"], strict=True)])
    return orders_view(rows.assign(p_mw=pd.Series(measured_mw, rows.index, object)))


def _holds(rows: pd.DataFrame, now: datetime) -> pd.Series:
    """For each plant, unit and branch, the last order whose time has come."""
    due = rows[(rows["effective"] <= now) & ~rows["status"].isin([*_NEVER_ORDERED, OrderStatus.WITHDRAWN])]
    last = due.sort_values(["effective", "id"]).drop_duplicates(["element", "index"], keep="last")
    return rows["id"].isin(last["id"])
