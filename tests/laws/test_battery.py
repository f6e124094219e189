import battery
import pytest
from catalogue import CONSTRUCTIONS, FAMILIES

LAWS = FAMILIES | CONSTRUCTIONS


@pytest.mark.parametrize("name", LAWS)
def test_law_passes_the_battery(name):
    battery.run(LAWS[name]())
