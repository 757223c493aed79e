"""Which branches need the operator's eye, the most urgent first."""

from dataclasses import dataclass

import numpy as np

from adapters.console.board import View
from adapters.console.frame import Ahead, Loadings
from adapters.report.chart import listed
from twin.arrays import Reals
from twin.grid.elements import BASE_CASE

LEAST_PROBABILITY = 0.1
HALF_URGENCY_MINUTES = 120  # a certain overload this far ahead ranks like an even chance of one at once

_KINDS = ("overload", "expected", "held")
_REAL_URGENCY = 2.0  # above that of any overload which a contingency would cause


@dataclass(frozen=True)
class _Alarm:
    branch: int
    kind: str
    urgency: float
    excess_percent: float
    details: View

    @property
    def rank(self) -> tuple[int, float, float]:
        return _KINDS.index(self.kind), -self.urgency, -self.excess_percent


def alarms_of(now: Loadings, ahead: Ahead) -> list[View]:
    """One for each corridor: parallel circuits overload together, each when the other fails."""
    probability = np.nan_to_num(ahead.probability)
    at_risk = (probability >= LEAST_PROBABILITY).any(axis=0) | (now.next_percent > now.limit_percent)
    alarmed = np.flatnonzero(now.overloaded | at_risk | (now.uncurtailed_percent > now.limit_percent)).tolist()
    alarms = [alarm for branch in alarmed if (alarm := _alarm(branch, now, ahead, probability[:, branch]))]
    corridors: dict[int, View] = {}
    for alarm in sorted(alarms, key=lambda alarm: alarm.rank):
        entry = corridors.setdefault(now.corridor[alarm.branch], {"kind": alarm.kind, "branches": [], **alarm.details})
        entry["branches"].append(now.name[alarm.branch])
    return list(corridors.values())


def _alarm(branch: int, now: Loadings, ahead: Ahead, probability: Reals) -> _Alarm | None:
    """`held` is a branch that only curtailment keeps within its limit, now and at the next step."""
    limit, coming = now.limit_percent[branch], now.next_percent[branch]
    if now.really_overloaded[branch]:
        loading = now.base_percent[branch]
        details = _details(1.0, 0, loading, BASE_CASE, coming) | {"real": True}
        return _Alarm(branch, "overload", _REAL_URGENCY, loading - limit, details)
    if now.overloaded[branch]:
        loading = now.n1_percent[branch]
        details = _details(1.0, 0, loading, now.worst_outage[branch], coming)
        return _Alarm(branch, "overload", 1.0, loading - limit, details)
    if now.uncurtailed_percent[branch] > limit and not coming > limit:
        loading = now.uncurtailed_percent[branch]
        return _Alarm(branch, "held", 1.0, loading - limit, _details(1.0, 0, loading, now.worst_outage[branch], coming))
    if coming > limit:  # the median is over the limit, whatever the outlook without curtailment says
        probability = np.append(max(probability[0], 0.5), probability[1:])
    nearness = 0.5 ** (ahead.lead_minutes / HALF_URGENCY_MINUTES)
    urgency = np.where(probability >= LEAST_PROBABILITY, probability * nearness, 0)
    if not urgency.any():
        return None
    lead = int(urgency.argmax())
    loading, outage = ahead.q50_percent[lead, branch], ahead.worst_outage[lead, branch]
    details = _details(probability[lead], ahead.lead_minutes[lead], loading, outage, coming)
    details["first_minutes"] = int(ahead.lead_minutes[np.flatnonzero(urgency)[0]])
    return _Alarm(branch, "expected", urgency[lead], loading - limit, details)


def _details(probability: float, minutes: int, loading_percent: float, outage: str, next_percent: float) -> View:
    loading, coming = listed([loading_percent, next_percent])
    return {
        "probability": round(float(probability), 2),
        "minutes": int(minutes),
        "first_minutes": int(minutes),
        "loading_percent": loading,
        "next_percent": coming,
        "outage": outage,
        "real": False,
    }
