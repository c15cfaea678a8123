import pytest

HEADER, END = [100, "NEM12", 202401020304, "FROM", "TO"], [900]


def channel(suffix="E1", unit="kWh", minutes=30, nmi="NMI0000001"):
    return [200, nmi, "E1B1", "1", suffix, "N1", "METER", unit, minutes, ""]


def day(date, values, quality="A", updated="20240201000000"):
    return [300, date, *values, quality, "", "", updated, ""]


def test_a_real_export_gives_its_totals_on_market_time(inspect, shared):
    found = inspect(shared / "data/meter/au_nem12_solar_5min.csv")
    assert found["E1"]["total_kwh"] == pytest.approx(270.738)
    assert found["B1"]["total_kwh"] == pytest.approx(589.172)
    assert found["E1"]["first"] == "2023-02-28T14:00:00+00:00"
    assert (found["E1"]["intervals"], found["E1"]["missing"]) == (31 * 288, 0)
    assert found["notes"] == (
        "note: the days are those of UTC+10, by the format NEM12\n"
        "note: a day's first value starts at midnight\n"
    )


def test_a_profile_keeps_market_time_whatever_the_scenarios_zone(simulate, shared):
    load = {"model": "profile", "file": shared / "data/meter/au_nem12_solar_5min.csv"}
    results = simulate(
        {"load": load | {"column": "E1"}, "meter": {"model": "meter"}},
        time={"start": "2023-03-01 01:00", "end": "2023-04-01 01:00"}
        | {"timezone": "Australia/Sydney"},
    )
    assert results.kpis["consumption_kwh"].sum() == pytest.approx(270.738)


def test_several_nmis_channels_units_and_interval_lengths(inspect, write):
    found = inspect(
        write(
            HEADER,
            channel(),
            day(20240101, [1] * 48),
            [500, "O", "S01", "", ""],
            channel("Q1", "KVARH"),
            day(20240101, [2] * 48),
            channel(unit="WH", minutes=15, nmi="NMI0000002"),
            day(20240101, [500] * 96),
            channel(unit="MWH", minutes=5),
            day(20240103, [0.001] * 288),
            END,
        )
    )
    changed = found["NMI0000001 E1"]
    assert (changed["total_kwh"], changed["intervals"], changed["missing"]) == (336, 336, 48)
    assert found["NMI0000002 E1"]["total_kwh"] == 48
    assert (found["NMI0000001 Q1"]["unit"], found["NMI0000001 Q1"]["mean"]) == ("kVArh", 2)


def test_null_data_is_missing_and_estimates_are_counted(inspect, write):
    found = inspect(
        write(
            HEADER,
            channel(),
            day(20240101, [1] * 48, "V"),
            [400, 1, 10, "A", "", ""],
            [400, 11, 14, "N", "", ""],
            [400, 15, 48, "S14", 9, ""],
            day(20240102, [0] * 48, "N"),
            day(20240103, ["", *[1] * 47], "E52"),
            END,
        )
    )
    assert (found["E1"]["total_kwh"], found["E1"]["missing"]) == (44 + 47, 4 + 48 + 1)
    assert "82 values of E1 are flagged" in found["notes"]


def test_the_latest_update_of_a_day_wins_wherever_it_stands(inspect, write):
    newer, older = day(20240101, [2] * 48, updated="20240301000000"), day(20240101, [1] * 48)
    for rows in ([newer, older], [older, newer, newer]):
        found = inspect(write(HEADER, channel(), *rows, END))
        assert found["E1"]["total_kwh"] == 96
        assert "sent again" in found["notes"]


def test_only_a_zone_without_summer_time_overrides_market_time(inspect, write):
    path = write(HEADER, channel(), day(20240101, [1] * 48), END)
    assert inspect(path, "--timezone", "UTC+8")["E1"]["first"] == "2023-12-31T16:00:00+00:00"
    found = inspect(path, "--timezone", "Australia/Sydney")
    assert found["E1"]["first"] == "2023-12-31T14:00:00+00:00" and "keeps UTC+10" in found["notes"]


def test_a_resaved_file_without_header_or_end_is_read_with_a_note(inspect, write):
    found = inspect(write(["My usage"], channel(), day(20240101, ["0,5"] * 48), separator=";"))
    assert found["E1"]["total_kwh"] == 24
    assert "cut short" in found["notes"]


@pytest.mark.parametrize(
    ("rows", "line", "words"),
    [
        ([channel(), day(20240101, [1] * 47)], 3, "48 values"),
        ([channel(), day(20240101, [1] * 96)], 3, "48 values"),
        ([channel(), day(20240101, [1] * 47 + ["x"])], 3, "not a number"),
        ([channel(), day(20241301, [1] * 48)], 3, "not a date"),
        ([channel(minutes=7)], 2, "does not divide a day"),
        ([day(20240101, [1] * 48)], 2, "no 200 record"),
        ([channel(), [400, 1, 2, "A"]], 3, "no 300 record"),
        ([channel(), day(20240101, [1] * 48, "V"), [400, 1, 49, "A"]], 4, "from 1 to 48"),
        ([channel(), day(20240101, [1] * 48), day(20240101, [2] * 48)], 4, "line 3 too"),
        (
            [channel(), day(20240101, [1] * 48), channel(unit="kW"), day(20240102, [1] * 48)],
            5,
            "unit",
        ),
        ([channel()], 1, "no 300 record"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(refusal, write, rows, line, words):
    message = refusal(write(HEADER, *rows, END))
    assert f".csv:{line}:" in message
    assert words in message


def test_nem13_is_named(refusal, write):
    assert "NEM13 holds only" in refusal(write([100, "NEM13", 202401010000], [250, "NMI"], END))
