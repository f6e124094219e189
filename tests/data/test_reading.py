import bz2
import gzip
import io
import lzma

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lifetime_sym as ls

pytestmark = pytest.mark.filterwarnings("error::lifetime_sym.LifetimeWarning")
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


def read(text, *columns, **options):
    return ls.read_data(io.StringIO(text.replace(" / ", "\n") + "\n"), *columns, **options)


@pytest.mark.parametrize(
    "text",
    [
        'time,status,note / 1,1,ok / 2,0,"5 inch / 3,1,ok / 4,1,ok',
        'time,status,note / 1,1,ok / 2,0,"5 inch / 3,1,ok / 4,1,pipe 7" / 5,1,ok',
        'time;status;note / 1;1; / 2;0;"worn / 3;1 / 4;1;"bent / 5;1',
        'note,time / a,1 / "b,2 / c,3',
    ],
)
def test_a_stray_quote_is_refused_and_swallows_no_rows(text):
    with pytest.raises(ls.LifetimeError, match="Row 3 opens a quote"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        'time,status,note / 1,1,"two / lines, with 1 comma" / 2,0,5" pipe',
        'note,time,status / "two / lines",1,1 / "say ""5""",2,0',
        'time,status,note / 1,1,ok / 2,0,"5 inch',
        'time,note,status / 1,"two / lines",1 / 2,,0',
    ],
)
def test_quotes_that_lose_nothing_are_read(text):
    assert read(text) == ls.LifeData([1, 2], [1, 0])


@pytest.mark.parametrize("title", ["hours", "lifespan"])
@pytest.mark.parametrize("cell", [">100", "1O5", "NA", "#REF!", "~7"])
def test_a_bad_first_value_is_not_taken_for_the_header(title, cell):
    with pytest.raises(ls.LifetimeError, match="row 2"):
        read(f"{title} / {cell} / 1O5 / 1 / 2")


@pytest.mark.parametrize("text", ["lifespan / lost / 1 / 2", "7,F / time,status / 1,F / 2,S"])
def test_a_row_that_may_be_a_unit_is_not_passed_over_in_silence(text):
    with pytest.warns(ls.LifetimeWarning, match="header"):
        assert read(text).n == 2


@pytest.mark.parametrize(
    "heading",
    ["is_censored", "right censored", "survived", "Alive?", "CNSR", "stillRunning", "not_failed", "event_free"],
)
@pytest.mark.parametrize("codes", [(1, 0), ("yes", "no"), ("TRUE", "FALSE")])
def test_a_heading_that_says_censored_is_read_that_way(heading, codes):
    text = f"time,{heading} / 1,{codes[0]} / 2,{codes[1]}"
    with pytest.warns(ls.LifetimeWarning, match="taken to mean censored"):
        assert read(text, event=heading).events.tolist() == [False, True]
    assert read(text, event=heading, failed=codes[0]).events.tolist() == [True, False]


def test_other_headings_about_censoring():
    assert read("time,uncensored / 1,1 / 2,0", event="uncensored").events.tolist() == [True, False]
    assert read("time,alive / 1,dead / 2,alive", event="alive").events.tolist() == [True, False]
    with pytest.warns(ls.LifetimeWarning, match="taken to mean a failure"):
        read("time,os_censor / 1,1 / 2,0", event="os_censor")
    with pytest.warns(ls.LifetimeWarning, match="which way"):
        ls.LifeData([1, 2], pd.Series([1, 0], name="censored"))


@pytest.mark.parametrize(
    ("heading", "codes"),
    [
        ("E", "1 0 0"),
        ("death", "1 0 0"),
        ("fustat", "2 1 1"),
        ("d3", "0 0 0"),
        ("how", "worn suspended worn"),
        ("x", "F S S"),
    ],
)
def test_an_unused_column_of_outcomes_is_named(heading, codes):
    text = " / ".join([f"T,{heading}", *(f"{i},{x}" for i, x in enumerate(codes.split(), 5))])
    with pytest.warns(ls.LifetimeWarning, match=f"'{heading}' may say"):
        read(text)
    assert read(text, event="").failures == read(text, covariates=heading).failures == 3


@pytest.mark.parametrize(("heading", "role"), [("n", "count"), ("start", "entry")])
def test_an_unused_column_of_counts_or_entries_is_named(heading, role):
    with pytest.warns(ls.LifetimeWarning, match=f"pass {role}='{heading}'"):
        read(f"time,status,{heading} / 5,1,4 / 8,0,3")
    assert read("id,n,time,batch / a,1,5,17 / b,2,8,31").n == 2


@pytest.mark.parametrize(
    "text",
    [
        '"time" "status" / "1" 500 1 / "2" 800 0',
        '"time"\t"status" / "1"\t500\t1 / "2"\t800\t0',
        '"time","status" / "7",500,1 / "3",800,0',
        '"","time","status" / "1",500,1 / "2",800,0',
        '"time" "status" / 500 1 / 800 0',
        "time status / 1 500 1 / 2 800 0",
        '"who" "time" "status" / "a b" "c d" 500 TRUE / "e" "f" 800 FALSE',
        "  time  status /    500       1  /    800       0 ",
        '"time" / "1" 500 / "2" 800+',
        "time / 1 500 / 2 800+",
    ],
)
def test_what_r_writes_is_read(text):
    assert read(text) == ls.LifeData([500, 800], [1, 0])


def test_spaces_and_commas_inside_numbers_are_not_delimiters():
    assert read("time (h) / 3 500 / 1 800").times.tolist() == [3500, 1800]
    assert read("hours / 1,5 / 2,75").times.tolist() == [1.5, 2.75]
    with pytest.raises(ls.LifetimeError, match="3 fields"):
        read("time,status / 1,5,1 / 2,5,0")


@pytest.mark.parametrize("cell", ["NA", "", "N/A", "NaN"])
@pytest.mark.parametrize("others", [("a", "none"), (3, 4)])
def test_a_missing_covariate_is_refused_or_dropped_and_counted(cell, others):
    text = f"time,arm / 1,{others[0]} / 2,{cell} / 3,{others[1]} / NA,{others[1]}"
    with pytest.raises(ls.LifetimeError, match="row 3.*missing"):
        read(text, covariates="arm")
    with pytest.warns(ls.LifetimeWarning, match="2 of 4 rows.*1 in 'time', 1 in 'arm'"):
        data = read(text, covariates="arm", missing="drop")
    assert (data.times.tolist(), data.covariates["arm"].tolist()) == ([1, 3], list(others))


def workbook(tmp_path, rows, merged=None, notes=()):
    book = openpyxl.Workbook()
    for line in notes:
        book.active.append([line])
    sheet = book.create_sheet("data")
    for row in rows:
        sheet.append(row)
    if merged:
        sheet.merge_cells(merged)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


@pytest.mark.parametrize(
    ("cell", "merged", "message"),
    [
        ("#DIV/0!", None, "error #DIV/0! in cell B3"),
        ("=A3+2", None, "cell B3 that was never"),
        (None, "B2:B3", "B3.*merged"),
    ],
)
def test_an_excel_cell_with_no_value_is_not_an_open_end(tmp_path, cell, merged, message):
    path = workbook(tmp_path, [["lower", "upper"], [1, 4], [2, cell]], merged)
    with pytest.raises(ls.LifetimeError, match=message):
        ls.read_data(path, lower="lower", upper="upper")
    assert ls.read_data(path, time="lower").n == 2


@pytest.mark.parametrize("notes", [["Notes"], ["Notes", "Rig 3 was down", "Ask the lab"], ["Year", 2024]])
def test_a_sheet_of_notes_and_a_merged_title_are_passed_over(tmp_path, notes):
    path = workbook(tmp_path, [["Pump test"], ["hours", "failed"], [12.5, 1], [30, 0], [1250.25, 1]], "A1:B1", notes)
    assert ls.read_data(path) == ls.read_data(path, sheet=1) == CLEAN


def test_average_is_a_level_unless_it_is_the_average():
    rows = "grade,time / Good,5 / Poor,9 / Good,22 / "
    assert read(rows + "Average,8").n == read("grade,time / Average,8 / Poor,9 / Good,22 / Average,13").n == 4
    for summary in ("Average,12", "Median,9", "Total,36"):
        with pytest.raises(ls.LifetimeError, match="Row 5.*summary"):
            read(rows + summary)


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_a_compressed_file_in_the_home_folder(packer, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    packed = packer.compress(TEXT.encode())
    (tmp_path / "lives.csv.z").write_bytes(packed)
    assert ls.read_data("~/lives.csv.z") == CLEAN
    with pytest.raises(ls.LifetimeError, match="damaged"):
        ls.read_data(io.BytesIO(packed[:-9]))


@pytest.mark.parametrize(("encoding", "level"), [("cp1250", "Łódź"), ("cp1251", "Москва")])
def test_levels_in_a_guessed_code_page_draw_a_warning(encoding, level):
    content = f"time,city\n1,{level}\n".encode(encoding)
    with pytest.warns(ls.LifetimeWarning, match="encoding="):
        ls.read_data(io.BytesIO(content), covariates="city")
    assert ls.read_data(io.BytesIO(content), covariates="city", encoding=encoding).covariates["city"][0] == level


def test_masked_means_missing():
    masked = np.ma.array([1, 1, 0], mask=[0, 1, 0])
    words = np.ma.array(["a", "b", "a"], mask=[0, 1, 0])
    for arguments in ({"times": masked}, {"events": masked}, {"counts": masked}, {"covariates": {"x": words}}):
        with pytest.raises(ls.LifetimeError, match="row 2.*missing|missing in row 2"):
            ls.LifeData(**{"times": [1, 2, 3]} | arguments)
    assert ls.LifeData.intervals([0, 1, 2], masked + 5).upper.tolist() == [6, np.inf, 5]
    with pytest.raises(ls.LifetimeError, match="missing"):
        ls.Exponential(scale=1).sf(masked)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,time,death / 1,2,5,1 / 1,2,7,0 / 1,2,9,1", "'death' may say"),
        ("from,to,time / 1,2,5 / 1,cens,7", "'cens' is taken as a final state"),
        ("from,to,time / up,down,5 / Up,down,7", "'up' and 'Up' are taken as different"),
        ("from,to,time / 1,2,5 / 1,0,7", "0 is taken as a final state"),
    ],
)
def test_censoring_in_a_table_of_transitions_is_not_ignored_in_silence(text, message):
    with pytest.warns(ls.LifetimeWarning, match=message):
        ls.Flowgraph.from_data(io.StringIO(text.replace(" / ", "\n")))


@pytest.mark.parametrize("gap", ["\t", " "])
def test_row_names_before_an_empty_last_column_are_not_read_as_times(gap):
    with pytest.warns(ls.LifetimeWarning, match="are taken as R's row names"):
        assert read(f'"time"{gap}"note" / "1"{gap}50{gap} / "2"{gap}80{gap}').times.tolist() == [50, 80]
    text = '"time"|"note"|"status" / "1"|50||1 / "2"|80|"5\\" pipe"|0'
    assert read(text.replace("|", gap)) == ls.LifeData([50, 80], [1, 0])


def test_a_gap_in_a_table_of_spaces_is_refused():
    with pytest.raises(ls.LifetimeError, match="Row 3 has too few"):
        read("dose time status / 1 50 1 / 80 0")


def test_a_row_of_data_is_not_taken_for_the_header():
    assert (
        read("time,status / 5,T / 8,F")
        == read("time,status,unit / 5,1,hours / 8,0,hours")
        == ls.LifeData([5, 8], [1, 0])
    )


def test_counts_in_a_table_of_stays():
    stays = pd.DataFrame({"from": "a", "to": ["b", "c", None], "time": [1, 2, 4], "count": [100, 1, 50]})
    assert ls.aalen_johansen(stays).state_probabilities("a", 1)["b"] == pytest.approx(100 / 151)
    assert ls.aalen_johansen(stays, count="").state_probabilities("a", 1)["b"] == pytest.approx(1 / 3)


@pytest.mark.parametrize("column", [pd.Categorical([1, 2]), pd.to_datetime(["2021-01-01", "2021-02-01"])])
def test_a_covariate_whose_type_may_be_mistaken_draws_a_warning(column):
    with pytest.warns(ls.LifetimeWarning, match="slope|trend"):
        ls.LifeData([1, 2], covariates=pd.DataFrame({"x": column}))
