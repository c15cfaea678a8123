"""A file's year, laid over the dates of another."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosim
from cosim.data.repeat import repeated

ZONE = "Europe/Brussels"


def sources(first, last, start, end, rule, zone=ZONE):
    """For each hour of the run, the local time in the file from which its value comes."""
    hours = pd.date_range(first, last, freq="h", tz=zone)
    edges = np.array([each.timestamp() for each in hours])
    run = pd.date_range(start, end, freq="h", tz=zone)[:-1]
    clock = cosim.Clock(int(run[0].timestamp()), 3600, len(run), cosim.parse_zone(zone))
    new_edges, values, lacking = repeated(edges, np.arange(len(edges) - 1.0), rule, clock)
    assert not len(lacking)
    rows = cosim.data.resample(new_edges, values, clock.edges(0, clock.steps))
    return pd.Series(hours[np.round(rows).astype(int)], run)


@settings(max_examples=6)
@given(st.integers(2019, 2024), st.integers(2019, 2028), st.sampled_from([1, 7]))
def test_weekdays_keep_their_day_and_hour_and_stay_in_season(had, year, month):
    span = f"{had}-{month}-1", f"{had + 1}-{month}-1"
    found = sources(*span, f"{year}-1-1", f"{year + 1}-1-1", "by_weekday")
    assert (found.dt.weekday == found.index.weekday).all()
    assert (found.dt.hour != found.index.hour).sum() <= 2  # the hour that the file's clock skipped
    away = (found.dt.dayofyear - found.index.dayofyear + 100) % 365 - 100
    assert away.abs().max() <= 8 and away.abs().median() <= 4


def test_dates_keep_the_sun_and_29_february_repeats_the_28th():
    found = sources("2023-01-01", "2024-01-01", "2024-01-01", "2025-01-01", "by_date")
    assert (found.dt.tz_convert("UTC").dt.hour == found.index.tz_convert("UTC").hour).all()
    noons = found[found.index.hour == 12].dt.strftime("%m-%d")
    assert noons[noons != noons.index.strftime("%m-%d")].tolist() == ["02-28"]
    back = sources("2024-01-01", "2025-01-01", "2025-01-01", "2026-01-01", "by_date")
    assert not (back.dt.strftime("%m-%d") == "02-29").any() and back.is_unique


def test_the_files_own_dates_come_first_and_its_ends_join():
    found = sources("2023-03-05 07:00", "2024-03-05 07:00", "2024-03-01", "2024-03-09", "by_date")
    assert found[:"2024-03-05 06:00"].dt.year.eq(2024).all()
    assert found["2024-03-05 07:00":].dt.year.eq(2023).all()


def test_the_refusal_suggests_it_and_it_needs_the_season(simulate, tmp_path):
    days = pd.date_range("2021-05-01", "2021-06-30")
    pd.DataFrame({"day": days, "kWh": 24.0 * days.weekday + 24}).to_csv(
        tmp_path / "a.csv", index=False
    )
    load = {"model": "profile", "file": str(tmp_path / "a.csv")}
    with pytest.raises(cosim.InputError, match="add 'repeat: by_weekday'"):
        simulate({"load": load})
    for rule, kw in (("by_weekday", 1), ("by_date", 4)):  # 3 June was a Thursday, and is a Monday
        assert simulate({"load": load | {"repeat": rule}}).total("load.power").eq(kw).all()
    with pytest.raises(cosim.InputError, match="nothing to repeat for 2024-07-01 00:00"):
        simulate({"load": load | {"repeat": "by_date"}}, time={"end": "2024-07-05"})
