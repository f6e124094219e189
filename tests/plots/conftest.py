import matplotlib as mpl
import matplotlib.pyplot as plt
import pytest


@pytest.fixture
def ax():
    style = dict(mpl.rcParams)
    yield plt.subplots()[1]
    plt.close("all")
    assert dict(mpl.rcParams) == style
