"""The days on which presets and holidays apply."""

import pytest

import cosim


@pytest.fixture
def cost(simulate):
    def of_one_kilowatt(tariff, **time):
        load = {"model": "profile", "daily": ["1 kW"]}
        components = {"load": load, "tariff": {"model": "tariff", **tariff}}
        return simulate(components | {"meter": {"model": "meter"}}, time=time).community["cost"]

    return of_one_kilowatt


@pytest.mark.parametrize(
    ("day", "price"),
    [
        *[(day, 0.101) for day in ("2016-12-27", "2022-12-27", "2021-12-28", "2022-01-03")],
        *[(day, 0.208) for day in ("2022-12-28", "2023-12-27")],
    ],
)
def test_ontario_moves_a_weekends_holiday_to_the_next_free_weekday(cost, day, price):
    tariff = {"buy": {"preset": "ontario_2019"}}
    assert cost(tariff, start=f"{day} 08:00", end=f"{day} 09:00") == pytest.approx(price)


def test_french_off_peak_hours_keep_their_days(cost):
    hours = [
        {"from": "00:00", "to": "08:00", "days": "weekdays"},
        {"from": "12:00", "to": "20:00", "days": "weekends"},
    ]
    tariff = {"buy": {"preset": "france_off_peak_2024", "off_peak_hours": hours}}
    assert cost(tariff) == pytest.approx(8 * 0.2068 + 16 * 0.27)


def test_a_weekday_is_no_region(cost):
    with pytest.raises(cosim.InputError, match="neither a date nor a known region"):
        cost({"buy": 0.1, "holidays": ["sun"]})
