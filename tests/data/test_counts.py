"""Case counts come out at the right times, however they were dated, and a gap is never a zero."""

import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from epilib.data import read_counts

pytestmark = pytest.mark.filterwarnings("error")
DAYS = [datetime.date(2022, 5, 30) + datetime.timedelta(k) for k in (0, 1, 3)]


def read(text, **arguments):
    return read_counts(io.StringIO(text), **arguments)


def series(days, counts, head="date,cases"):
    first = datetime.date(2022, 5, 16)  # a Monday
    rows = [f"{first + datetime.timedelta(int(k))},{n}" for k, n in zip(days, counts, strict=True)]
    return "\n".join([head, *rows])


def assert_usual(found):
    assert_array_equal(found.times, [1, 2, 3, 4])
    assert_array_equal(found.values, [3, 8, nan, 5])
    assert_array_equal(found.dates, np.arange("2022-05-30", "2022-06-03", dtype="datetime64[D]"))


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d.%m.%Y",
        "%d %B %Y", '"%b %d, %Y"', "%d-%b-%y", "%d%b%Y", "%Y-%m-%dT10:30:00Z", "%Y-%m-%d 00:00",
        "%a %d %b %Y", "%Y年%m月%d日", "%G-W%V-%u", "%m/%d/%Y 12:00:00 AM",
    ],
)  # fmt: skip
def test_spellings_of_dates(form, separator):
    rows = [f"{day.strftime(form)}{separator}{n}" for day, n in zip(DAYS, (3, 8, 5), strict=True)]
    assert_usual(read("\n".join(rows)))
    assert_usual(read("\n".join([f"when{separator}cases", *rows[::-1]])))


@pytest.mark.parametrize(
    "text",
    [
        "Cases\nUpdated,2022-07-01\n\ndate,cases\n2022-05-30,3\n2022-05-31,8\n2022-06-02,5\nTotal,16",
        "date,cases\n2022-05-30,3\n2022-05-31,8\n2022-06-01,NA\n2022-06-02,5\nSource: a ministry",
        "Datum;Fälle\n30. Mai 2022;3\n31. Mai 2022;8\n1. Juni 2022;\n2. Juni 2022;5",
        ",place,date,cases\n0,A,2022-05-30,3\n1,A,2022-05-31,8\n2,A,2022-06-02,5",
        "cases,year,date\n3,2022,2022-05-30\n8,2022,2022-05-31\n5,2022,2022-06-02",
        "year,month,day,cases\n2022,5,30,3\n2022,5,31,8\n2022,6,2,5",
        "date,cases\n44711,3\n44712,8\n44714,5",
    ],
)
def test_layouts(text):
    assert_usual(read(text))


def test_workbooks_and_pandas(tmp_path):
    book = openpyxl.Workbook()
    for row in [("date", "cases"), *zip(DAYS, (3, 8, 5), strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "cases.xlsx")
    cases = pd.Series([3, 8, 5], pd.to_datetime(DAYS), name="cases")
    for source in (tmp_path / "cases.xlsx", cases, cases.asfreq("D"), cases.reset_index()):
        assert_usual(read_counts(source))


@pytest.mark.parametrize(
    "text",
    [
        "week,cases\n2020-W52,3\n2020-W53,8\n2021-W02,5",
        "year_week,cases\n2020-52,3\n2020-53,8\n2021-02,5",
        "yearweek,cases\n202052,3\n202053,8\n202102,5",
        "year,week,cases\n2020,52,3\n2020,53,8\n2021,2,5",
        "date,cases\n2020-12-21,3\n2020-12-28,8\n2021-01-11,5",
    ],
)
def test_weeks(text):
    times, values, dates = read(text)
    assert_array_equal([times, values], [[7, 14, 21, 28], [3, 8, nan, 5]])
    assert str(dates[0]) == "2020-12-21"


@pytest.mark.parametrize(
    "months",
    ["2024-01 2024-02 2024-04", "Jan2024 Feb2024 Apr2024", "2024-01-31 2024-02-29 2024-04-30"],
)
def test_months_have_their_own_lengths(months):
    times, values, _ = read("month,cases\n{},3\n{},8\n{},5".format(*months.split()))
    assert_array_equal([times, values], [[31, 60, 91, 121], [3, 8, nan, 5]])


def test_numbered_days_start_one_interval_after_zero():
    assert_array_equal(
        read("day,cases\n10,3\n11,8\n13,5"), [[1, 2, 3, 4], [3, 8, nan, 5], range(10, 14)]
    )


def test_months_in_columns_and_as_periods():
    periods = pd.Series([3, 8], pd.period_range("2024-01", periods=2, freq="M"))
    for found in (read("year,month,cases\n2024,1,3\n2024,2,8"), read_counts(periods)):
        assert_array_equal(found[:2], [[31, 60], [3, 8]])


def test_a_mistyped_year_is_noticed():
    with pytest.warns(UserWarning, match="between 2022-05-02 and 2023-05-03"):
        read("2022-05-01,3\n2022-05-02,1\n2023-05-03,2")


def test_several_columns_give_groups():
    text = series([0, 1, 3], ["1,2,x", ",4,y", "0,1,z"], "date,0-19,20+,remark")
    assert_array_equal(
        read(text, column=["20+", "0-19"]).values.T, [[2, 4, nan, 1], [1, nan, nan, 0]]
    )
    assert read(text, column=["20+"]).values.shape == (4, 1)


@pytest.mark.parametrize(
    ("gaps", "times", "values"),
    [("zero", [1, 2, 3, 4], [3, 8, 0, 5]), ("carried", [1, 2, 4], [3, 8, 5])],
)
def test_other_meanings_of_a_gap(gaps, times, values):
    assert_array_equal(read(series([0, 1, 3], [3, 8, 5]), gaps=gaps)[:2], [times, values])


def test_a_running_total_carries_its_gaps():
    found = read(series([0, 1, 2, 4, 5], [100, 103, "", 110, 112]), cumulative=True)
    assert_array_equal(found[:2], [[1, 2, 5, 6], [nan, 3, 7, 2]])


def test_a_total_missing_in_one_group_pools_that_date_with_the_next():
    text = series(range(4), ["0,0", "1,", "3,5", "6,9"], "date,a,b")
    found = read(text, column=["a", "b"], cumulative=True)
    assert_array_equal(found.values.T, [[0, 3, 3], [0, 5, 4]])
    assert_array_equal(found.times, [1, 3, 4])


@pytest.mark.parametrize("seed", range(10))
def test_each_value_is_the_cases_since_the_time_before(seed):
    rng = np.random.default_rng(seed)
    step, new = rng.integers(1, 8), np.r_[0, rng.poisson(5, 29)]
    kept = np.flatnonzero((rng.random(30) < 0.7) | (np.arange(30) < 2))
    for counts, arguments in ((new, {"gaps": "missing"}), (new.cumsum(), {"cumulative": True})):
        times, values, _ = read(series(step * kept, counts[kept]), **arguments)
        between = np.diff(np.r_[0, new.cumsum()][np.r_[0, times / step].astype(int)])
        assert_array_equal(values[np.isfinite(values)], between[np.isfinite(values)])
        assert np.isfinite(values).sum() == len(kept)


FALLING = series(range(5), [0, 5, 7, 4, 9])
TWICE = series([0, 1, 1], [3, 8, 5])
PLACES = series([0, 0, 1, 1], ["A,1", "B,2", "A,0", "B,4"], "date,place,cases")


@pytest.mark.parametrize(
    ("text", "given", "argument", "values"),
    [
        ("01/02/2024,3\n02/02/2024,1", {}, {"day_first": True}, [3, 1]),
        ("02/01/2024,3\n02/03/2024,1", {"interval": 1}, {"day_first": False}, [3, nan, 1]),
        (series(range(5), [0, 1, 3, 6, 10]), {}, {"cumulative": True}, [0, 1, 2, 3, 4]),
        (series(range(5), [0, 1, 3, 6, 10]), {}, {"cumulative": False}, [0, 1, 3, 6, 10]),
        (series(range(2), [0, 4], "date,cum_cases"), {}, {"cumulative": True}, [0, 4]),
        (FALLING, {"cumulative": True}, {"falls": "missing"}, [0, 5, 2, nan, 5]),
        (FALLING, {"cumulative": True}, {"falls": "backdate"}, [0, 4, 0, 0, 5]),
        (series(range(3), [5, -2, 1]), {}, {"falls": "backdate"}, [3, 0, 1]),
        (TWICE, {}, {"repeats": "sum"}, [3, 13]),
        (TWICE, {}, {"repeats": "last"}, [3, 5]),
        (PLACES, {}, {"where": {"place": "B"}}, [2, 4]),
        (PLACES, {}, {"repeats": "sum"}, [3, 4]),
        (series([0, 2, 5], [3, 8, 5]), {}, {"gaps": "carried"}, [3, 8, 5]),
        (series([0, 2, 5], [3, 8, 5]), {}, {"interval": 1}, [3, nan, 8, nan, nan, 5]),
        (series([0, 1], ["3,0", "2,1"], "date,cases,deaths"), {}, {"column": "cases"}, [3, 2]),
        (
            series([0, 1], ["2022-06-01,3", "2022-06-03,2"], "onset,report,n"),
            {},
            {"date": "report"},
            [3, 2],
        ),
        (series([0, 1], ["1.234", "987"]), {}, {"decimal": ","}, [1234, 987]),
    ],
)
def test_a_doubt_names_the_argument_that_settles_it(text, given, argument, values):
    with pytest.raises(ValueError, match=f"{next(iter(argument))}="):
        read(text, **given)
    assert_array_equal(read(text, **given, **argument).values, values)


@pytest.mark.parametrize("days", [[k for k in range(26) if k % 7 < 5], [0, 1, 2, 9, 16, 23]])
def test_a_timetable_of_gaps_is_not_taken_for_chance(days):
    text = series(days, [4] * len(days))
    with pytest.warns(UserWarning, match="gaps='carried'"):
        read(text)
    assert_array_equal(read(text, gaps="carried").times, np.add(days, 1))


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (TWICE.replace("05-16", "02-30"), {}, "row 2, column 1 holds '2022-02-30'"),
        ("13/01/2024,1\n01/14/2024,1\n15/01/2024,1", {}, "row 2.*one order"),
        (series(range(3), ["<5", 7, 6]), {}, "row 2, column 2 holds '<5'"),
        ("place,cases\nA,1\nB,2", {}, "no column seems to hold dates"),
        ("day,cases\n30,1\n31,2\n1,1", {}, "start again"),
        ("date,cases\n19.05,1\n20.05,2", {}, "neither whole dates"),
        ("year,cases\n2020,1\n2021,2", {"date": "year"}, "neither whole dates"),
        ("week,cases\n51,1\n52,2\n1,1", {}, "start again"),
        (
            series(np.arange(8) // 2, ["A,1", "Total,1"] * 4, "date,place,n"),
            {"repeats": "sum"},
            "count twice",
        ),
        (series(range(2), [1, -2]), {"falls": "backdate"}, "more cases are taken back"),
        (TWICE, {"repeats": "add"}, "Choose from: sum, last"),
        (TWICE, {"cumulative": "no"}, "True or False"),
        (TWICE, {"column": "date"}, "not the dates"),
        (FALLING, {"interval": 0.5}, "whole number of days"),
        (FALLING, {"cumulative": True, "gaps": "zero"}, "leave out gaps="),
    ],
)
def test_refusals_name_their_cause(text, arguments, message):
    with pytest.raises(ValueError, match=message):
        read(text, **arguments)
