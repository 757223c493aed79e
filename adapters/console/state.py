"""A frame as the page and the routes get it. Columns follow the order of the grid's `branches` and `plants`."""

import numpy as np

from adapters.console.alarms import alarms_of
from adapters.console.board import View
from adapters.console.frame import Frame
from adapters.report.chart import listed
from twin.grid.verdict import GridState


def state_of(frame: Frame) -> View:
    now, ahead = frame.loadings, frame.ahead
    load_mw, generation_mw = listed(np.array([frame.unsupplied_load_mw, frame.unsupplied_generation_mw], float))
    return {
        "time": frame.time.isoformat(),
        "step": frame.step,
        "step_minutes": frame.step_minutes,
        "notice_minutes": frame.notice_minutes,
        "automatic": frame.automatic,
        "state": frame.state,
        "secure": frame.state == GridState.NORMAL,
        "unsupplied_load_mw": load_mw,
        "unsupplied_generation_mw": generation_mw,
        "stale": frame.stale,
        "too_old": frame.too_old,
        "live": frame.live,
        "estimate": frame.estimate,
        "next_state": frame.next_step.state if frame.next_step else None,
        "next_diverged_cases": len(frame.next_step.diverged) if frame.next_step else None,
        "diverged_cases": frame.diverged_cases,
        "branches": {
            "loading_percent": listed(now.base_percent),
            "n1_loading_percent": listed(now.n1_percent),
            "n1_uncurtailed_percent": listed(now.uncurtailed_percent),
            "n1_next_percent": listed(now.next_percent),
            "n1_past_percent": listed(now.past_percent.T),
            "worst_outage": now.worst_outage.tolist(),
            "overloaded": now.overloaded.tolist(),
            "really_overloaded": now.really_overloaded.tolist(),
            "out": now.out.tolist(),
        },
        "outlook": {
            "lead_minutes": ahead.lead_minutes.tolist(),
            "n1_q10_percent": listed(ahead.q10_percent.T),
            "n1_q50_percent": listed(ahead.q50_percent.T),
            "n1_q90_percent": listed(ahead.q90_percent.T),
            "overload_probability": listed(ahead.probability.T, 2),
            "state": None if ahead.state is None else ahead.state.tolist(),
            "stale": ahead.stale or frame.stale,
            "unsolved": ahead.unsolved.tolist(),
        },
        "alarms": alarms_of(now, ahead),
        "unresolved": list(frame.unresolved),
        "switched_off": list(frame.switched_off),
        "reported_open": list(frame.reported_open),
        "open_switches": list(frame.open_switches),
        "plants": frame.plants,
        "proposals": frame.proposals,
        "orders": frame.orders,
        "feeds": frame.feeds,
        "log": frame.log,
    }
