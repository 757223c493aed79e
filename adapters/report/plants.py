"""What each plant offered and lost."""

import numpy as np
import pandas as pd

from adapters.run.matrices import Matrices


def plant_totals(matrices: Matrices, step_minutes: int) -> pd.DataFrame:
    """`grid_plants` with `available_mwh`, `curtailed_mwh` and `curtailed_steps`, the most curtailed first.

    The frame's own index stays each plant's position in `grid_plants`.
    """
    totals = np.zeros((3, len(matrices.plants)))
    for part in matrices.parts:
        available_mw, p_mw = matrices.of_plants(part, "available_mw", "p_mw")
        totals += np.nansum([available_mw, available_mw - p_mw, p_mw < available_mw], axis=1)
    available_mwh, curtailed_mwh = totals[:2] * step_minutes / 60
    plants = matrices.plants.assign(
        available_mwh=available_mwh, curtailed_mwh=curtailed_mwh, curtailed_steps=totals[2].astype(int)
    )
    return plants.sort_values(["curtailed_mwh", "capacity_mw"], ascending=False, kind="stable")
