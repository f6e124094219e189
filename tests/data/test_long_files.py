"""Files of many rows, which are read in blocks and held by column."""

import io
import tracemalloc

import numpy as np
import pytest

import lifetime_sym as ls

TIMES = np.round(1000 * np.random.default_rng(0).weibull(1.7, 30_000), 3)
LINES = [f"{time},{i % 2},n{i % 5}" for i, time in enumerate(TIMES)]


def text(changes=(), rows=2000):
    return "\n".join(["time,status,note", *(dict(changes).get(i, line) for i, line in enumerate(LINES[:rows]))])


def test_memory_is_a_small_multiple_of_the_file():
    source = io.StringIO(text(rows=None))
    tracemalloc.start()
    data = ls.read_data(source)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(data.times, TIMES)
    assert peak < 20 * len(source.getvalue())


def test_odd_rows_far_down_a_file_are_read_as_near_its_top():
    odd = {300: "", 600: "# a comment", 700: '5,1,"two\nlines"', 900: " 6 ,0", 1200: "7,1,,, ,", 1500: '8+,0,"a\nb"'}
    data = ls.read_data(io.StringIO(text(odd)))
    expected = TIMES[:2000].copy()
    expected[[700, 900, 1200, 1500]] = 5, 6, 7, 8
    assert np.array_equal(data.times, np.delete(expected, [300, 600]))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1_000,1,a", "row 1503, column 'time', is '1_000', which is not a number"),
        ("nan,1,a", "row 1503, column 'time', is missing"),
        ("5,1,a,,,9", "Row 1503 has 6 fields"),
        (",Total,", "Row 1503 starts with 'Total'"),
        ('5,1,"a', "Row 1503 opens a quote"),
    ],
)
def test_a_fault_far_down_a_file_is_named_by_its_line(line, message):
    with pytest.raises(ls.LifetimeError, match=message):
        ls.read_data(io.StringIO(text({700: '5,1,"two\nlines"', 1500: line})))


def test_a_named_row_with_nothing_in_it_is_a_missing_value():
    with pytest.raises(ls.LifetimeError, match="row 3, column 'time', is missing"):
        ls.read_data(io.StringIO('"time"\n"1",5\n"2",\n"3",7'))
