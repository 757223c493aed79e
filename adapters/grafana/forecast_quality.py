"""The Forecast quality dashboard: forecasts against what was available, and the learner's progress."""

from adapters.grafana.panels import NUMBER, POWER, SHARE, Panel, chart, listing, with_band
from adapters.grafana.queries import ANY_TIME, LEAD, PLANT, Query, over_time, select

_WIND = "\"kind\" = 'wind'"


def panels() -> list[Panel]:
    def by_lead(field: str) -> Query:
        return over_time("forecast_error", {field: f'mean("{field}")'}, _WIND, by="lead")

    bias = over_time("forecast_error", {"Error": 'mean("error_mw")'}, LEAD, by="kind")
    loss = over_time("step", {"Loss": 'mean("training_loss")'})
    return [
        _fan(),
        chart("Error of the total", "Medians less what was available, at the chosen lead.", POWER, bias),
        chart("Wind: absolute error", "Of the median, as a share of capacity, by lead.", SHARE, by_lead("nmae")),
        chart("Wind: pinball loss", "Mean over the deciles, as a share of capacity.", SHARE, by_lead("pinball")),
        chart("Training loss", "At each retraining. Empty for a model that is not retrained.", NUMBER, loss),
        _wind_scores(),
        _congestion_scores(),
    ]


def _fan() -> Panel:
    deciles = {"10 % quantile": 'mean("q10_mw")', "Median": 'mean("q50_mw")', "90 % quantile": 'mean("q90_mw")'}
    actual = {"Available": 'mean("available_mw")', "Output": 'mean("p_mw")'}
    panel = chart(
        "Forecast for $plant",
        "The forecast is of available power, at the chosen lead. Output is lower where the plant was curtailed.",
        POWER,
        over_time("injection", actual, "\"element\" = 'sgen'", PLANT),
        over_time("forecast", deciles, PLANT, LEAD),
        width=24,
    )
    return with_band(panel, "10 % quantile", "90 % quantile")


def _wind_scores() -> Panel:
    columns = {"Absolute error": 'mean("nmae")', "Pinball loss": 'mean("pinball")', "Coverage": 'mean("coverage")'}
    return listing(
        "Wind, over the time range",
        "Coverage is the share of readings between the 10 and 90 % quantiles. It should be near 80 %.",
        select("forecast_error", columns, _WIND, by=("lead",)),
        dict.fromkeys(columns, SHARE),
        hidden=("Time",),
    )


def _congestion_scores() -> Panel:
    columns = {
        "Dice": '"dice"',
        "Dice of persistence": '"dice_persistence"',
        "Above the 90 % quantile": '"q90_exceeded"',
    }
    return listing(
        "Congestion, over the whole run",
        "Filled once the run is complete. About 10 % of loadings should lie above the 90 % quantile.",
        select("score", columns, by=("lead",), when=ANY_TIME),
        dict.fromkeys(columns, SHARE),
        hidden=("Time",),
    )
