"""Files in the layouts that utilities, markets and weather services issue, and their answers."""

import csv
import json
import zipfile
from datetime import datetime

import pytest

# The series that each answer is for, and what `inspect` must say of how it found the time.
SERIES = {
    "renewables_ninja_pv.csv": ("electricity", "'Units: time in UTC' on line 2"),
    "at_stromnetz_graz.csv": ("Verbrauch Einheitstarif", "is the rise of 'Zaehlerstand Einheit"),
    "nl_liander_daily.csv": ("E0000000000000001 usage1", "is the rise of"),
    "solaranywhere.csv": ("Global Horizontal", "'end of period' on line 1"),
    "au_aemo_price_and_demand.csv": ("RRP", "SETTLEMENTDATE"),
    "us_ameren_spring.csv": ("Usage #2", "skips"),
    "entsoe_cet_marks_autumn.csv": ("Day-ahead", "the header 'MTU (CET/CEST)'"),
    "entsoe_unquoted.csv": ("Day-ahead", ""),
    "us_sce_delivered_received.csv": ("Usage Delivered", ""),
    "us_smart_meter_texas_autumn.csv": ("USAGE_KWH", ""),
    "dk_eloverblik.csv": ("Mængde", "2 rows that are totals"),
    "shelly_em_phase_a.csv": ("Active energy", "the header 'Date/time UTC'"),
    "nasa_power_hourly.csv": ("T2M", "in UTC"),
    "pvgis_hourly_series.csv": ("T2m", "in UTC"),
    "no_spot_kl_hours_autumn.csv": ("NO1", ""),
    "omie_marginalpdbc_20241027.1": ("Spain", "Europe/Madrid"),
    "green_button_espi.xml": ("delivered", ""),
    "entsoe_a44.xml": ("price", ""),
    "solaredge_energy.json": ("value", ""),
    "dwd_try.dat": ("t", "UTC+1"),
    "at_netz_ooe.xls": ("kWh", ""),
    "at_tinetz_two_tables.csv": ("VALUE", ""),
    "nordpool_elspot_autumn.csv": ("SYS", ""),
}
UNITS = {"T2M": "degC", "T2m": "degC", "SYS": "EUR/MWh", "price": "EUR/MWh", "RRP": "AUD/MWh"}


@pytest.fixture(scope="module")
def answers(shared):
    with (shared / "data/layouts/answers.tsv").open(encoding="utf-8") as file:
        return {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}


def test_every_answer_is_checked(answers):
    assert answers.keys() == SERIES.keys()


@pytest.mark.parametrize("is_zipped", [False, True])
@pytest.mark.parametrize("file", SERIES)
def test_value_and_first_interval(cli, shared, answers, file, is_zipped):
    answer, (name, source), path = answers[file], SERIES[file], shared / "data/layouts" / file
    if is_zipped:
        with zipfile.ZipFile("export.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(path, f"folder/{file}")
            archive.writestr("readme.txt", "Thank you.")
        path = "export.zip"
    status, output, notes = cli("data", "inspect", path, "--timezone", answer["timezone"], "--json")
    assert status == 0, notes
    found = next(each for each in json.loads(output)["series"] if each["name"].startswith(name))
    assert found[answer["key"]] == pytest.approx(float(answer["right"]), abs=1e-6)
    first = answer["first"] or "2015-01-01T00:00+01:00"
    assert datetime.fromisoformat(found["first"]) == datetime.fromisoformat(first)
    assert source in notes and found["unit"] == UNITS.get(name, found["unit"])
