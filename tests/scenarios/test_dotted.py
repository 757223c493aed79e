import pytest

from scenarios.config.dotted import key_parts
from scenarios.config.schema.scenario import Scenario


@pytest.mark.parametrize(
    ("parts", "value"),
    [
        (["forecast", "model"], "lstm"),
        (["plants", "St. Peter 1.2", "scale"], "2"),
        (["plants", "St. Peter"], {"type": "wind"}),
        (["plants", "North", "misspelt"], "2"),
        (["ratings", "lines", "L. 1", "height_m"], "12"),
        (["feeds", "generation", "columns", "St. Peter"], "p"),
        (["feeds", "generation", "spread", "Zone 1.1"], ["wind"]),
        (["study", "sweep", "keys", "branches.L. 1.added_circuits"], ["0", "1"]),
        (["study", "sweep", "variants", "more wind", "plants.wind.scale"], "2"),
        (["no", "such", "key"], "1"),
    ],
    ids=str,
)
def test_a_dot_within_a_name_is_told_from_one_between_keys(parts, value):
    assert key_parts(".".join(parts), value, Scenario) == parts
