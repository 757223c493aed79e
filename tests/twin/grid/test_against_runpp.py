"""Every case of random grids, with each control and each kind of contingency, against a loop over `runpp`."""

import numpy as np
import pytest

from tests.controlled_grids import VARIANTS, difference_points


@pytest.mark.parametrize(("seed", "variant"), list(enumerate(VARIANTS)))
def test_every_case_agrees(seed, variant):
    """One grid each. `benchmarks.agreement` goes through more."""
    differences, effect = difference_points(variant, seed)
    assert np.max(differences) < 0.05
    assert effect > 0.5, "the variant must change a loading, or the comparison shows nothing"
