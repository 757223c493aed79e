"""Made-up wind speeds for grids that come with power profiles but no weather."""

import numpy as np
from scipy.signal import lfilter

from twin.arrays import Reals
from twin.forecast.wind.power_curve import usual_wind_speed

OBSERVATION_ERROR = (0.7, 1.0)  # standard deviation in m/s, and the hours in which its memory fades to 1/e
FORECAST_ERROR = (1.5, 6.0)
SHARED_VARIANCE = 0.5  # of the forecast error, among all sites


def synthetic_wind(share: Reals, interval_h: float, seed: int) -> tuple[Reals, Reals]:
    """Observed and forecast wind speed, [times, sites], from power as a share of capacity."""
    speed = usual_wind_speed(share)
    random = np.random.default_rng(seed)

    def error(sigma: float, memory_h: float, sites: int) -> Reals:
        keep = np.exp(-interval_h / memory_h)
        return lfilter([sigma * np.sqrt(1 - keep**2)], [1, -keep], random.standard_normal((len(share), sites)), axis=0)

    own, shared = error(*FORECAST_ERROR, share.shape[1]), error(*FORECAST_ERROR, 1)
    forecast = speed + np.sqrt(1 - SHARED_VARIANCE) * own + np.sqrt(SHARED_VARIANCE) * shared
    return np.maximum(speed + error(*OBSERVATION_ERROR, share.shape[1]), 0), np.maximum(forecast, 0)
