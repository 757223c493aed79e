"""Made-up feeds."""

import numpy as np
import pandas as pd


def series_file(values, heading="A [MW]", step="15min"):
    times = pd.date_range("2016-02-01", periods=len(values), freq=step, name="time")
    return pd.DataFrame({heading: values}, times).to_csv()


def wind_mw(days, seed=0):
    """A 50 MW farm under a wind that wanders between calm and storm."""
    noise = np.random.default_rng(seed).normal(size=96 * days + 500)
    speed = 7 + 45 * pd.Series(noise).ewm(alpha=0.015).mean().to_numpy()[500:]
    return 50 * np.clip((speed - 2) / 10, 0, 1) ** 3


def load_mw(days):
    return 40 + 10 * np.sin(np.arange(96 * days) * 2 * np.pi / 96)


def table(header, *rows):
    return "\n".join([header, *rows]) + "\n"
