import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim import InputError, parse_quantity
from cosim.model.units import USUAL_FACTORS, conversion


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("6400 Wh", "kWh", 6.4),
        ("6.4kwh", "kWh", 6.4),
        ("6.4 KWH", "kWh", 6.4),
        ("3.6 MJ", "kWh", 1),
        ("0.3 W/m2K", "W/(m**2*K)", 0.3),
        ("0.3 W/m²·K", "W/(m**2*K)", 0.3),
        ("0.3 W/(m²K)", "W/(m**2*K)", 0.3),
        ("5 ACH", "1/h", 5),
        ("1 kW h", "kWh", 1),
        ("4 kWp", "kW", 4),
        ("4\xa0kilowatts", "kW", 4),
        ("1e3 W", "kW", 1),
        ("−5 °C", "degC", -5),
        ("68 °F", "degC", 20),
        ("293.15 K", "degC", 20),
        ("9 °F", "K", 5),
        ("2 °C", "K", 2),
        ("95%", "", 0.95),
        (0.95, "", 0.95),
        ("24 % per day", "1/h", 0.01),
        ("30 d", "h", 720),
        ("90 minutes", "h", 1.5),
        ("30°", "deg", 30),
        ("1 kW/m²", "W/m**2", 1000),
        (0.15, "money/kWh", 0.15),
        ("150 EUR/MWh", "money/kWh", 0.15),
        ("15 ct/kWh", "money/kWh", 0.15),
        ("15 p/kWh", "money/kWh", 0.15),
        ("0.15 /kWh", "money/kWh", 0.15),
        ("200 gCO2/kWh", "kg/kWh", 0.2),
    ],
)
def test_spellings(text, unit, expected):
    assert parse_quantity(text, unit) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        (10, "kWh", "like 10 kWh"),
        ("10 kW", "kWh", "does not convert"),
        ("1200 m³", "kWh", "calorific value"),
        ("5 m", "s", "15 min"),
        ("20 C", "degC", "20 °C"),
        ("30 %", "deg", "does not convert"),
        ("1,250 W", "kW", "more than one way"),
        ("1 250 W", "kW", "more than one way"),
        ("5 kWj", "kWh", "not a known unit"),
        ("1 kW**9**9**9", "kW", "not a known unit"),
        ("1e999 kW", "kW", "too large"),
        ("nan kW", "kW", "not a number"),
        (True, "", "not a number"),
    ],
)
def test_refusals(text, unit, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(text, unit)


@pytest.mark.parametrize(("source", "target"), USUAL_FACTORS)
def test_the_shortcuts_agree_with_pint(source, target):
    assert conversion(f" {source}", target) == pytest.approx((USUAL_FACTORS[source, target], 0))


PIECES = [
    "1",
    "9",
    "e",
    ".",
    " ",
    "-",
    "k",
    "W",
    "h",
    "/",
    "*",
    "**",
    "^",
    "(",
    ")",
    "%",
    "°",
    "C",
    "€",
    "²",
    "_",
]


@settings(max_examples=400)
@given(
    st.text() | st.lists(st.sampled_from(PIECES)).map("".join),
    st.sampled_from(["kW", "", "degC", "money/kWh"]),
)
def test_any_text_gives_a_finite_number_or_a_clean_error(text, unit):
    with contextlib.suppress(InputError):
        assert abs(parse_quantity("1" + text, unit)) < float("inf")


def test_gr_is_a_gram_and_grad_a_degree():
    assert parse_quantity("300 gr/kWh", "kg/kWh") == pytest.approx(0.3)
    assert parse_quantity("30 grad", "deg") == pytest.approx(30)
    assert parse_quantity("20 Grad Celsius", "degC") == pytest.approx(20)


def test_a_unit_may_begin_with_a_one():
    assert parse_quantity("0.5 1/h", "1/h") == parse_quantity("12 1 / d", "1/h") == 0.5
    with pytest.raises(InputError, match="more than one way"):
        parse_quantity("1 1/2 h", "h")
