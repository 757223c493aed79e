"""A usual wind farm: a logistic power curve, from 1 % of capacity at 3 m/s to 99 % at 14 m/s."""

import numpy as np
from scipy.special import expit, logit

from twin.arrays import Reals

HALF_POWER_M_S = 8.5
WIDTH_M_S = 1.2


def usual_output(wind_speed_m_s: Reals) -> Reals:
    return expit((wind_speed_m_s - HALF_POWER_M_S) / WIDTH_M_S)


def usual_wind_speed(share: Reals) -> Reals:
    return HALF_POWER_M_S + WIDTH_M_S * logit(np.clip(share, 0.003, 0.997))
