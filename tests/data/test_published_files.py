"""Published files as their authors saved them. docs/data-files.md says where they come from."""

import os
from pathlib import Path

import numpy as np
import pytest

import epilib as ep
from epilib.data import read_counts

FOLDER = Path(os.environ.get("EPILIB_PUBLISHED_FILES", ""))
pytestmark = [
    pytest.mark.skipif(
        not os.environ.get("EPILIB_PUBLISHED_FILES"), reason="EPILIB_PUBLISHED_FILES is not set"
    ),
    pytest.mark.filterwarnings("error"),
]


@pytest.mark.parametrize(
    ("name", "sheet", "groups", "radius"),
    [
        ("MUestimates_all_locations_1.xlsx", "China", 16, 16.744838),
        ("MUestimates_all_locations_2.xlsx", "Spain", 16, 13.928959),
        ("prem2021_uk_all_noheader.csv", None, 16, 14.380890),
        ("Survey_Shanghai.csv", None, 17, 19.377355),
    ],
)
def test_square_matrices(name, sheet, groups, radius):
    contacts = ep.read_contacts(FOLDER / name, sheet)
    assert contacts.values.shape == (groups, groups)
    assert ep.spectral_radius(contacts) == pytest.approx(radius, abs=1e-6)


def test_long_form():
    contacts = ep.read_contacts(FOLDER / "polymod_long.csv")
    assert contacts.values.shape == (30, 30)
    assert contacts.values[1, 0] == pytest.approx(33.458333)


def test_key_columns_before_the_labels():
    path = FOLDER / "polymod_by_country_and_place.csv"
    with pytest.raises(ValueError, match="where={'country': 'BE', 'place_type': 'cnt_home'}"):
        ep.read_contacts(path)
    contacts = ep.read_contacts(path, where=["BE", "cnt_home"])
    assert (len(contacts), contacts.values.sum()) == (15, pytest.approx(45.699007))


def test_a_header_of_words_with_digits():
    contacts = ep.read_contacts(FOLDER / "contacts_header_only.csv")
    assert (len(contacts), contacts.values.sum()) == (9, pytest.approx(60.6722, abs=1e-4))
    assert contacts.labels[::8] == ("Under18", "HCW")


def test_a_matrix_with_the_people_asked_in_columns():
    """Its population is not among the files, so take the one in which it is reciprocal."""
    path = FOLDER / "conmat_australia.csv"
    contacts = ep.read_contacts(path, transpose=True)
    people = contacts.values[0] / contacts.values[:, 0]
    assert len(contacts) == 17 and people[-1] < people[6]  # fewer are over 80 than 30 to 34
    ep.reciprocal(contacts, people)
    with pytest.warns(UserWarning, match="wrong way round"):
        ep.reciprocal(ep.read_contacts(path), people)


@pytest.mark.parametrize(
    ("name", "arguments", "groups", "total"),
    [
        ("uk_population_age_sex.csv", {}, 21, 67_530_161),
        ("germany_single_years.csv", {}, 86, 84_669_326),
        ("wpp_ages_across.csv", {"where": "Burundi"}, 21, 11_890.781),
        (
            "us_census_age_sex.csv",
            {"where": {"SEX": 0}, "column": "POPESTIMATE2024"},
            101,
            340_110_988,
        ),
    ],
)
def test_populations(name, arguments, groups, total):
    people = ep.read_population(FOLDER / name, **arguments)
    sums = [people.values.sum(), people.pool(range(0, 80, 5)).values.sum()]
    assert (len(people), sums) == (groups, pytest.approx([total, total], rel=1e-12))


def test_a_census_by_sex_and_year():
    path = FOLDER / "us_census_age_sex.csv"
    with pytest.raises(ValueError, match="where={'SEX': '0'}"):
        ep.read_population(path)
    people = ep.read_population(path, where={"SEX": [1, 2]}, column="POPESTIMATE2024")
    assert people.pool([0, 60])["60+"] == 82_481_715


def test_single_years_pool_to_sixteen_bands():
    contacts = ep.read_contacts(FOLDER / "mistry2021_uk_85.csv")
    people = ep.read_population(FOLDER / "mistry2021_uk_ages_85.csv")
    assert (contacts.values.shape, people.values.shape) == ((85, 85), (85,))
    bands = range(0, 80, 5)
    pooled = people.pool(bands).values @ contacts.pool(bands, people).values
    assert pooled.sum() == pytest.approx((people.values @ contacts.values).sum())


def test_daily_counts():
    times, values, dates = read_counts(FOLDER / "counts_nyc_mpox.csv", column="count")
    assert (times.tolist(), values.sum()) == (list(range(1, 228)), 3821)
    assert str(dates[0]) == "2022-05-19"


def test_counts_with_absent_days():
    values = read_counts(FOLDER / "counts_ebola.csv").values
    assert (len(values), np.isfinite(values).sum(), np.nansum(values)) == (123, 120, 1847)


def test_running_totals():
    path, column = FOLDER / "counts_germany_cumulative.csv", "Faelle_gesamt"
    with pytest.raises(ValueError, match="cumulative=True"):
        read_counts(path, column=column)
    with pytest.raises(ValueError, match="falls 6 time"):
        read_counts(path, column=column, cumulative=True)
    values = read_counts(path, column=column, cumulative=True, falls="backdate").values
    assert (len(values), values[1:].min(), values[1:].sum()) == (2358, 0, 39_200_992 - 1112)


# The last total less the least: the first, as later corrected.
EBOLA = {"Cases_Guinea": 2776 - 49, "Cases_Liberia": 8166 - 3, "Cases_SierraLeone": 10_030 - 0}


@pytest.mark.parametrize("gaps", [None, "carried"])
def test_totals_with_corrections_are_noticed(gaps):
    for column in EBOLA:
        with pytest.raises(ValueError, match="keeps rising"):
            read_counts(FOLDER / "counts_ebola_totals.csv", column=column, gaps=gaps)


def test_totals_with_blanks_lose_no_case_alone_or_together():
    path, options = FOLDER / "counts_ebola_totals.csv", {"cumulative": True, "falls": "backdate"}
    for column, since_the_first in EBOLA.items():
        assert np.nansum(read_counts(path, column=column, **options).values) == since_the_first
    with pytest.warns(UserWarning, match="dates have a total in every column"):
        together = read_counts(path, column=list(EBOLA), **options)
    assert np.nansum(together.values, axis=0).tolist() == list(EBOLA.values())


def test_weeks_of_the_united_states():
    path = FOLDER / "counts_cdc_ilinet.csv"
    with pytest.raises(ValueError, match="1997-W53.*weeks='mmwr'"):
        read_counts(path, column="ILITOTAL")
    times, values, dates = read_counts(path, column="ILITOTAL", weeks="mmwr")
    assert (times.tolist(), values.sum()) == (list(range(7, 7 * 1096, 7)), 9_468_903)
    assert str(dates[0]) == "1997-09-28"
