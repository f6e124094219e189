import battery
import pytest
from catalogue import CONSTRUCTIONS, FAMILIES, NEVER_FAILING

LAWS = FAMILIES | CONSTRUCTIONS | NEVER_FAILING


@pytest.mark.parametrize("name", LAWS)
def test_law_passes_the_battery(name):
    battery.run(LAWS[name]())
