"""The tables of a run folder. Stored runs must open in every later release: add columns, never change one."""

import pyarrow as pa

FORMAT_VERSION = 4

_TIME = pa.timestamp("us", tz="UTC")
_TEXT, _INT, _REAL, _FLAG = pa.string(), pa.int64(), pa.float64(), pa.bool_()
_ELEMENT = {"element": _TEXT, "index": _INT, "name": _TEXT}

DECILE_COLUMNS = tuple(f"q{percent}_mw" for percent in range(10, 100, 10))
ORDER_TIMES = ("issued", "effective")

# Tables that grow with the run, by one part per checkpoint. A value that is unknown or does not apply is null or NaN.
TABLES = {
    "branches": pa.schema(
        {
            "time": _TIME,
            **_ELEMENT,
            "loading_percent": _REAL,
            "n1_loading_percent": _REAL,
            "worst_outage": _TEXT,  # the name of the contingency, or "base case"
            "n1_uncurtailed_percent": _REAL,
            "rating_percent": _REAL,  # the rating that the loadings refer to, in percent of the one in the grid
        }
    ),
    "injections": pa.schema(
        {
            "time": _TIME,
            **_ELEMENT,
            "p_mw": _REAL,
            "q_mvar": _REAL,
            "available_mw": _REAL,
            "level_percent": _REAL,
            "stored_mwh": _REAL,  # of storage that the twin dispatches, at the end of the step
        }
    ),
    "forecasts": pa.schema(
        {"issued": _TIME, "time": _TIME, "index": _INT, "name": _TEXT, **dict.fromkeys(DECILE_COLUMNS, _REAL)}
    ),
    "outlook": pa.schema(
        {
            "issued": _TIME,
            "time": _TIME,
            **_ELEMENT,
            "n1_q10_percent": _REAL,
            "n1_q50_percent": _REAL,
            "n1_q90_percent": _REAL,
            "overload_probability": _REAL,
            "worst_outage": _TEXT,
        }
    ),
    # Only plants below 100 %. Leads up to the notice are binding, later ones are advice.
    "schedule": pa.schema(
        {
            "issued": _TIME,
            "time": _TIME,
            "index": _INT,
            "name": _TEXT,
            "level_percent": _REAL,
            "curtailed_mw": _REAL,
            "binding": _FLAG,
        }
    ),
    # Kinds: note, retraining, set_point, overload, unresolved, diverged, islanding, voltage, data_fault, outage,
    # ignored_set_point, operator, retraining_refused, fallback, unsupplied, supply_restored, no_outlook,
    # action_refused, stale, trial_release, generator_limit, bad_meter, meter_recovered, breaker_contradicted,
    # estimate_failed, feed_contradicted, unobserved, not_followed, downtime, feed_recovered.
    "events": pa.schema(
        {
            "time": _TIME,
            "kind": _TEXT,
            "message": _TEXT,
            "plant": _TEXT,
            "level_percent": _REAL,
            "branch": _TEXT,
            "outage": _TEXT,
            "circuits_out": _INT,  # of the branch, after an event of the kind outage
        }
    ),
    # An order is written at the step at which it is settled. Until then it is among `open_orders` in summary.json.
    # Live, it is written again if the meter changes its status, and the last row counts.
    "orders": pa.schema(
        {
            "id": _INT,
            "issued": _TIME,
            "effective": _TIME,
            "kind": _TEXT,  # set_point, storage, switch_off or switch_on
            **_ELEMENT,
            "value": _REAL,  # percent of capacity, MW of charging, or circuits
            "status": _TEXT,  # proposed, lapsed, ordered, in_force, confirmed, not_followed or withdrawn
            "by": _TEXT,  # twin or operator
            "settled": _TIME,
        }
    ),
    # The whole grid in one row per step. The outlook columns cover every lead issued at that step.
    "steps": pa.schema(
        {
            "time": _TIME,
            "available_mw": _REAL,
            "curtailed_mw": _REAL,
            "load_mw": _REAL,
            "curtailed_plants": _INT,
            "set_point_changes": _INT,
            "n1_loading_percent": _REAL,
            "n1_uncurtailed_percent": _REAL,
            "congested": _FLAG,
            "insecure": _FLAG,
            "unresolved": _FLAG,  # the next step is expected to be overloaded whatever is curtailed
            "diverged_cases": _INT,
            "lost_load_mw": _REAL,  # the most that one outage would cut off
            "lost_generation_mw": _REAL,
            "voltage_violations": _INT,
            "outlook_q90_percent": _REAL,
            "overload_probability": _REAL,
            "retrained": _FLAG,
            "training_loss": _REAL,
            "state": _TEXT,  # emergency, alert, unknown or normal; `insecure` is all but the last
            "unsupplied_load_mw": _REAL,
            "unsupplied_generation_mw": _REAL,  # as far as it is available, whatever its set-point
            "cost": _REAL,  # of the energy that plants and loads have lost in this step
            "outlook_state": _TEXT,  # the gravest of all leads, at the median and before curtailment
            "doubtful_series": _INT,  # for which the grid ran on a frozen reading, or across a gap
        }
    ),
    # Only buses that are outside their limits in the base case or under some outage.
    "voltages": pa.schema(
        {"time": _TIME, "index": _INT, "name": _TEXT, "vm_pu": _REAL, "n1_min_vm_pu": _REAL, "n1_max_vm_pu": _REAL}
    ),
    # One row per step and transformer whose tap regulates or has a meter.
    "taps": pa.schema({"time": _TIME, **_ELEMENT, "tap_pos": _REAL}),
    # With telemetry, one row per step.
    "estimates": pa.schema(
        {
            "time": _TIME,
            "status": _TEXT,  # sound, doubtful or failed
            "cause": _TEXT,  # of the last two
            "readings": _INT,
            "rejected": _INT,
            "breaker": _TEXT,  # the branch or switch whose position the flows contradict
        }
    ),
    # One row per step and reading, in the unit of its quantity.
    "residuals": pa.schema(
        {
            "time": _TIME,
            **_ELEMENT,
            "read_at": _TIME,  # the step to which the reading belongs: before `time` if the feed has a delay
            "side": _TEXT,  # null at a bus, and for a tap
            "quantity": _TEXT,  # p_mw, q_mvar, i_ka, vm_pu, vm_kv or tap_pos
            "measured": _REAL,
            "estimated": _REAL,
            "sigma": _REAL,  # the standard deviation that the reading is taken to have
            "rejected": _FLAG,
            "fault": _TEXT,  # of one that is rejected: frozen, reversed, scaled or outlier
        }
    ),
    # One row per step and slack, as estimated.
    "boundary": pa.schema({"time": _TIME, **_ELEMENT, "vm_pu": _REAL, "va_degree": _REAL}),
    # One row per feed and step. The age is that of its stalest series; the counts are of series at fault.
    "feed_health": pa.schema(
        {
            "time": _TIME,
            "feed": _TEXT,
            "age_minutes": _REAL,
            "overdue_minutes": _REAL,  # the age beyond what the feed's interval and delay explain
            "missing": _INT,
            "stuck": _INT,
            "impossible": _INT,
        }
    ),
    # Wall-clock seconds per stage: the one table that differs between two runs of a scenario.
    "timings": pa.schema({"time": _TIME, "stage": _TEXT, "seconds": _REAL}),
}

# Tables that are written once, before the first step.
STATIC_TABLES = {
    # Without coordinates, x and y are null. They are longitude and latitude if summary.json says `geographic`.
    "grid_buses": pa.schema(
        {
            "index": _INT,
            "name": _TEXT,
            "vn_kv": _REAL,
            "x": _REAL,
            "y": _REAL,
            "min_vm_pu": _REAL,
            "max_vm_pu": _REAL,
        }
    ),
    "grid_branches": pa.schema(
        {
            **_ELEMENT,
            "from_bus": _INT,
            "to_bus": _INT,
            "limit_percent": _REAL,
            "n1_limit_percent": _REAL,
            "transmission": _FLAG,  # it touches the extra-high-voltage grid, whose operator then requests the measure
        }
    ),
    # Kinds: wind, solar, other. Plants with the same `source` follow one series.
    "grid_plants": pa.schema(
        {
            "index": _INT,
            "name": _TEXT,
            "bus": _INT,
            "kind": _TEXT,
            "capacity_mw": _REAL,
            "source": _TEXT,
            "cost_per_mwh": _REAL,
        }
    ),
    # What the checks found in the feeds, history included. Faults: see docs/outputs.md.
    "data_quality": pa.schema(
        {
            "feed": _TEXT,
            "series": _TEXT,
            "fault": _TEXT,
            "readings": _INT,
            "first": _TIME,
            "last": _TIME,
            "handling": _TEXT,
        }
    ),
}
