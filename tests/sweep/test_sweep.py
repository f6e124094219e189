"""The first laws of the sweep. ``make sweep`` runs a thousand, and holds them to its targets for time."""

import pytest
from sweep.calls import outcomes
from sweep.draw import draw
from sweep.oracle import examine

STUCK = 300  # seconds of CPU: no test of speed, only an end to a call that would never return


@pytest.mark.parametrize("seed", range(12))
def test_a_random_composition_matches_the_oracle(seed):
    recipe = draw(seed)
    _, questions = examine(recipe, seed)
    results = outcomes(recipe, questions, STUCK)
    assert [(result.call, result.fault, result.detail) for result in results if result.fault] == [], str(recipe)
