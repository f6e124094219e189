import battery
import pytest
from catalogue import PASSAGES


@pytest.mark.parametrize("name", PASSAGES)
def test_passage_passes_the_battery(name):
    battery.run(PASSAGES[name]())
