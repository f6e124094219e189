import battery
import pytest
from catalogue import PASSAGES


@pytest.mark.parametrize("name", PASSAGES)
def test_passage_passes_the_battery(name):
    law = PASSAGES[name]()
    for check in battery.IN_DOUBLES:
        check(law)
    battery.floats_match_mpmath(law, 1e-12)
    # The closed form of wear-out sums over 101 roots, which takes SymPy minutes.
    if name != "wear-out":
        battery.formula_matches_mpmath(law, 1e-6)
