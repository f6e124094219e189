import io

import pandas as pd
import pytest

import lifetime_sym as ls

CLEAN = ls.LifeData([12.5, 30, 1250.25], [1, 0, 1])
TEXT = "hours,failed\n12.5,1\n30,0\n1250.25,1\n"
FILES = {
    "plain": TEXT.encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16 with tabs": TEXT.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": TEXT.encode("utf-16-le"),
    "windows line ends": TEXT.replace("\n", "\r\n").encode(),
    "code page and title": ("Prüfstand 3\n\n" + TEXT).encode("cp1252"),
    "decimal commas": b"Hours;FAILED\n12,5;1\n30;0\n1.250,25;1\n",
    "blank rows": TEXT.replace("\n", "\n,\n\n").encode(),
    "quoted thousands": b'hours,failed\n12.5,yes\n30,No\n"1,250.25",YES\n',
    "letters": b"hours,failed\n12.5,F\n30,S\n1250.25,F\n",
    "words": b" hours , failed \n12.5, Failed\n30, censored\n1250.25, failed\n",
    "true and false": b"hours,failed\n12.5,TRUE\n30,false\n1250.25,True\n",
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_as_people_save_it_equals_the_clean_one(name, tmp_path):
    (tmp_path / "lives.csv").write_bytes(FILES[name])
    assert ls.read_data(tmp_path / "lives.csv", time="hours", event="failed") == CLEAN


def test_a_trailing_plus_is_a_censored_time():
    assert ls.read_data(io.StringIO("hours\n12.5\n30+\n1250.25\n"), time="hours") == CLEAN


def test_excel_and_dataframes(tmp_path):
    frame = pd.read_csv(io.StringIO(TEXT))
    frame.to_excel(tmp_path / "lives.xlsx", startrow=2, startcol=1, index=False)
    assert ls.read_data(tmp_path / "lives.xlsx", time="hours", event="failed") == CLEAN
    assert ls.read_data(frame, time="hours", event="failed") == CLEAN


def test_intervals_with_open_ends_and_counts():
    data = ls.read_data(io.StringIO("a,b,n\n,5,2\n5,9,3\n9,,4\n"), lower="a", upper="b", count="n")
    assert data == ls.LifeData.intervals([0, 5, 9], [5, 9, float("inf")], [2, 3, 4])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("5,1\n6,2", r"(?s)row 3.*failed="),
        ("5,1\n,1", r"(?s)row 3.*hours|hours.*row 3"),
        ('5,1\n"1,234",1', r"(?s)row 3.*decimal="),
        ("5,1\n-6,1", "row 3"),
        ("5,1\n6,", "row 3"),
        ("5,1\nsix,1", "row 3"),
        ("5,1\n6,5,1", "(?i)row 3"),
    ],
)
def test_an_ambiguous_cell_is_refused_with_its_place(rows, message):
    with pytest.raises(ls.LifetimeError, match=message):
        ls.read_data(io.StringIO(f"hours,failed\n{rows}\n"), time="hours", event="failed")


def test_options_settle_what_is_ambiguous():
    data = ls.read_data(
        io.StringIO('hours,failed\n5,1\n"1,234",2\n'), time="hours", event="failed", failed=2, decimal="."
    )
    assert data == ls.LifeData([5, 1234], [0, 1])


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(101 * 2**20)
    with pytest.raises(ls.LifetimeError, match="100 MB"):
        ls.read_data(tmp_path / "huge.csv", time="hours")
