"""Where the reader of counts is unsure it asks, and each piece of its advice gives the truth.

The advice is taken from the message itself: its arguments, or its line of pandas.
"""

import ast
import io
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from epilib.data import read_counts

pytestmark = pytest.mark.filterwarnings("error")
ARGUMENT = re.compile(r"(\w+)=('[^']*'|True|False|\{[^}]*\})")


def read(text, **arguments):
    return read_counts(io.StringIO(text), **arguments)


def dated(head, *rows, days=None):
    days = days or range(1, len(rows) + 1)
    lines = [f"2024-03-{day:02},{row}" for day, row in zip(days, rows, strict=True)]
    return "\n".join([f"date,{head}", *lines])


def message(text, **arguments):
    with pytest.raises(ValueError) as refusal:
        read(text, **arguments)
    return str(refusal.value)


def by_pandas(advice, frame, more=""):
    (line,) = re.findall(r"`(.*)\)`", advice)
    return eval(f"{line}{more})", {"frame": frame, "read_counts": read_counts})


def places(**counts):
    rows = [f"{name},{row[day]}" for day in (0, 1) for name, row in counts.items()]
    return dated("place,cases", *rows, days=[1] * len(counts) + [2] * len(counts))


COUNTRIES = {"Chad": (1, 2), "Mali": (3, 1), "Peru": (2, 9)}
CONTINENTS = {"Africa": (4, 3), "South America": (2, 9)}
CORRECTED = 100, 150, 140, 200, 260, 330


@pytest.mark.parametrize(
    ("text", "given", "outcomes"),
    [
        (dated("cumulative", *CORRECTED), {"falls": "backdate"},
         {"cumulative=True": [nan, 40, 0, 60, 60, 70], "cumulative=False": CORRECTED}),
        (dated("total", *CORRECTED), {"falls": "backdate"},
         {"cumulative=True": [nan, 40, 0, 60, 60, 70], "cumulative=False": CORRECTED}),
        (dated("cumulative", *CORRECTED), {"cumulative": True},
         {"falls='backdate'": [nan, 40, 0, 60, 60, 70],
          "falls='missing'": [nan, 50, nan, 60, 60, 70]}),
        (dated("n", 0, 1, 1, days=[1, 3, 6]), {},
         {"cumulative=True": [0, 1, 0], "gaps='carried'": [0, 1, 1]}),
        (dated("n", 3, 8, 5, days=[1, 2, 2]), {},
         {"repeats='sum'": [3, 13], "repeats='last'": [3, 5]}),
        (dated("n", 3, 8, 8, days=[1, 2, 2]), {}, {"repeats='last'": [3, 8]}),
        (places(**COUNTRIES), {}, {"where={'place': 'Chad'}": [1, 2], "repeats='sum'": [6, 12]}),
        (places(**CONTINENTS), {}, {"where={'place': 'Africa'}": [4, 3], "repeats='sum'": [6, 12]}),
        *[
            (places(**COUNTRIES, **others), given, {f"where={{'place': '{chosen}'}}": values})
            for given in ({}, {"repeats": "sum"})
            for others, chosen, values in [
                (CONTINENTS | {"World": (6, 12)}, "World", [6, 12]),
                ({"Old": (4, 3), "New": (2, 9), "Earth": (6, 12)}, "Earth", [6, 12]),
                ({"Earth": (6, 12)}, "Earth", [6, 12]),
                (CONTINENTS, "Africa", [4, 3]),
            ]
        ],
        ("year,week,n\n2015,52,3\n2016,1,8", {},
         {"weeks='mmwr'": [3, 8], "weeks='iso'": [3, nan, 8]}),
        ("week,n\n2014-W53,3\n2015-W01,8", {}, {"weeks='mmwr'": [3, 8]}),
        ("week,n\n201553,3\n201601,8", {"weeks": "mmwr"}, {"weeks='iso'": [3, 8]}),
    ],
)  # fmt: skip
def test_every_argument_that_is_advised_does_what_it_says(text, given, outcomes):
    advised = ARGUMENT.findall(message(text, **given))
    assert {f"{name}={value}" for name, value in advised} == set(outcomes)
    for name, value in advised:
        found = read(text, **given | {name: ast.literal_eval(value)})
        assert_array_equal(found.values, outcomes[f"{name}={value}"])


def test_the_parts_may_be_listed_and_added():
    text = places(**COUNTRIES, **CONTINENTS, World=(6, 12))
    for parts in (list(COUNTRIES), ["Africa", "Peru"]):
        assert_array_equal(read(text, where={"place": parts}, repeats="sum").values, [6, 12])


def test_a_short_rise_with_a_dip_is_read_with_a_warning():
    with pytest.warns(UserWarning, match="cumulative=True"):
        assert_array_equal(read(dated("cases", *CORRECTED)).values, CORRECTED)


def test_a_sum_of_running_totals_needs_every_row():
    text = dated("place,n", "A,0", "B,0", "A,2", "B,3", "A,9", days=[1, 1, 2, 2, 3])
    assert "with where=" in message(text, cumulative=True, repeats="sum")
    assert_array_equal(read(text, cumulative=True, where="A").values, [0, 2, 7])


@pytest.mark.parametrize("seed", range(10))
def test_totals_with_blanks_lose_no_case(seed):
    random = np.random.default_rng(seed)
    totals = random.poisson(5, (28, 3)).cumsum(axis=0)
    blank = random.random(totals.shape) < 0.1
    blank[[0, -1]] = False
    rows = [",".join(row) for row in np.where(blank, "", totals.astype(str))]
    times, values, _ = read(dated("a,b,c", *rows), column=["a", "b", "c"], cumulative=True)
    assert_array_equal(values[1:], np.diff(totals[times.astype(int) - 1], axis=0))
    assert_array_equal(values[1:].sum(axis=0), totals[-1] - totals[0])


def test_totals_that_cannot_share_their_dates_are_read_apart():
    text = dated("a,b", "0,", ",5", "4,7", "6,9")
    assert "each column by itself" in message(text, column=["a", "b"], cumulative=True)
    assert_array_equal(read(text, column="a", cumulative=True)[:2], [[1, 3, 4], [0, 4, 2]])
    assert_array_equal(read(text, column="b", cumulative=True).values, [nan, nan, 2, 2])


ONSETS = "2024-03-01", "2024-03-05", "2024-03-01", "2024-03-03"


@pytest.mark.parametrize(
    ("head", "row", "given"),
    [
        ("id,onset,age", "{k},{day},{age}", {}),
        ("id,onset,age", "{k},{day},{age}", {"repeats": "sum"}),
        ("id,onset,age", "{k},{day},{age}", {"column": "age", "repeats": "sum"}),
        ("id,onset,sex", "{k},{day},f", {}),
        ("case_id,onset,age_years,weight", "{k}7,{day},{age},{age}", {}),
        ("name,onset,weight", "p{k},{day},{age}", {}),
    ],
)
def test_a_line_list_is_counted_and_never_summed(head, row, given):
    rows = [row.format(k=k, day=day, age=30 + k) for k, day in enumerate(ONSETS, 1)]
    text = "\n".join([head, *rows])
    advice = message(text, **given)
    assert "repeats=" not in advice
    assert_array_equal(by_pandas(advice, pd.read_csv(io.StringIO(text))).values, [2, 0, 1, 0, 1])


@pytest.mark.parametrize(
    ("text", "step", "values"),
    [
        ("biweek,cases\n1,3\n2,8\n4,5", 14, [3, 8, nan, 5]),
        ("year,biweek,cases\n1944,25,3\n1944,26,8\n1945,1,5", 14, [3, 8, 5]),
        ("year,fortnight,cases\n1944,26,3\n1944,27,8\n1945,1,5", 14, [3, 8, 5]),
        ("time,cases\n1944.016,3\n1944.035,8\n1944.055,5\n1944.093,1", 7, [3, 8, 5, nan, 1]),
        ("time,cases\n1944,3\n1944.038,8\n1944.077,5", 14, [3, 8, 5]),
        ("time,cases\n1990,3\n1991,8\n1992,5", 365.25, [3, 8, 5]),
    ],
)
def test_fortnights_and_years_are_turned_into_days(text, step, values):
    found = by_pandas(message(text), pd.read_csv(io.StringIO(text)))
    assert_allclose(found.times, step * np.arange(1, len(values) + 1))
    assert_array_equal(found.values, values)


def test_forty_years_of_rounded_weeks_stay_in_step():
    frame = pd.DataFrame({"time": np.round(1944.016 + np.arange(2080) * 7 / 365.25, 3), "n": 1})
    found = by_pandas(message(frame.to_csv(index=False)), frame)
    assert_array_equal(found.times, 7 * np.arange(1, 2081))


def test_dated_fortnights_gain_no_weeks():
    assert_array_equal(read("biweek,n\n2024-03-01,3\n2024-03-15,8").times, [14, 28])


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("place,2024-03-01,2024-03-02,2024-03-03\nA,1,1,1\nB,3,8,5", "B"),
        ("State,Country,Lat,3/13/24,3/14/24,3/15/24\nX,A,1.5,1,1,1\n,B,2.5,3,8,5", "B"),
        ("place,2024-W01,2024-W02,2024-W03,Total\nB,3,8,5,16", "B"),
        ("2024-03-01,2024-03-02,2024-03-03\n3,8,5", None),
    ],
)
def test_dates_across_the_page_are_turned(text, column):
    frame = pd.read_csv(io.StringIO(text))
    assert_array_equal(by_pandas(message(text), frame, f", {column=}").values, [3, 8, 5])
    if "place" in frame:
        indexed = frame.set_index("place")
        with pytest.raises(ValueError, match="across the page") as refusal:
            read_counts(indexed)
        assert_array_equal(by_pandas(str(refusal.value), indexed, ", column='B'").values, [3, 8, 5])


@pytest.mark.parametrize(
    "text",
    [
        "MMWR_YEAR,MMWR_WEEK,n\n2015,52,3\n2016,1,8",
        "Current MMWR Year,MMWR WEEK,n\n2015,52,3\n2016,1,8",
        "mmwr_week,n\n201552,3\n201601,8",
    ],
)
def test_a_header_may_name_the_calendar(text):
    times, values, dates = read(text)
    assert_array_equal([times, values], [[7, 14], [3, 8]])
    assert dates.astype(str).tolist() == ["2015-12-27", "2016-01-03"]  # Sundays


@pytest.mark.parametrize(
    "end", [",,0\n,,0", "2024-03-03,,0\n2024-03-04,,0", "2024-03-03,,0\nprovisional,,\n,,7"]
)
def test_blank_rows_at_the_end_are_ignored(end):
    found = read(dated("cases,sum_so_far", "3,3", "8,11") + "\n" + end, column="cases")
    assert_array_equal(found[:2], [[1, 2], [3, 8]])
    assert_array_equal(pickle.loads(pickle.dumps(found)).values, [3, 8])


def test_a_count_without_a_date_is_not_ignored():
    assert "row 4, column 1 is empty" in message(dated("cases", 3, 8) + "\n,5")


def test_years_with_decimal_commas_are_asked_about_in_turn():
    text = "time;cases\n1944,016;3\n1944,035;8"
    assert "decimal=','" in message(text)
    frame = pd.read_csv(io.StringIO(text), sep=";", decimal=",")
    assert_array_equal(by_pandas(message(text, decimal=","), frame)[:2], [[7, 14], [3, 8]])


def test_a_place_is_not_cumulative_by_its_name():
    assert_array_equal(read(dated("Cumbria", 3, 8, 5)).values, [3, 8, 5])
