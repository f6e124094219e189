"""Every law of the catalogue gives the values that release 1.0.0 gave."""

import json
from pathlib import Path

import pytest
from recorded.readings import LAWS, read, readings

RECORDED = json.loads((Path(__file__).parents[1] / "recorded" / "values_1.json").read_text("utf-8"))


@pytest.mark.parametrize("name", RECORDED)
def test_values_are_those_of_the_release(name):
    expected = RECORDED[name]
    for what, reading in readings(LAWS[name](), expected["t"]).items():
        # A tenth of the contract's error allows another order of rounding, and no more.
        near = [x if isinstance(x, str) else pytest.approx(x, rel=1e-10, abs=0) for x in expected[what]]
        assert read(reading) == near, what
