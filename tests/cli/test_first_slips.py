"""Slips that newcomers make get a warning, or an error that leads to the remedy."""

import pytest

import cosim
from doubles import Plugin

DAY = "version: 1\ntime: {start: 2024-06-03, end: 2024-06-04, step: 1 h}\n"
DEVICE = """
import cosim

class Keys(cosim.Parameters):
    level: cosim.Array = cosim.per_member("kW", "2 kW")

class Lamp(cosim.Device):
    params: Keys
    inputs = ()

    def step(self, now):
        return {"power": self.params.level}

@cosim.hookimpl
def cosim_models():
    return {"lamp": Lamp}
"""


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [
        ("params: Keys", "params = Keys", 0, "ok offers"),
        ("inputs = ()", "inputs = (cosim.Input('temp_air', 'degC'))", 1, "needs its comma"),
        ("self.params.level}", "max(self.params.level, 0)}", 1, "(line 12 of lamp.py)"),
        ("self.params.level}", "now.inputs['ghi']}", 1, "KeyError: 'ghi' (line 12 of lamp.py)"),
        ("@cosim.hookimpl", "", 0, "marked @cosim.hookimpl"),
    ],
)
def test_in_a_plugin(cli, tmp_path, old, new, status, message):
    (tmp_path / "lamp.py").write_text(DEVICE.replace(old, new))
    found, output, _ = cli("plugin", "check", "lamp.py")
    assert found == status and message in " ".join(output.split())


def test_a_plugin_that_is_not_listed_or_is_there_twice(cli, tmp_path):
    (tmp_path / "lamp.py").write_text(DEVICE)
    (tmp_path / "a.yml").write_text(DAY + "plugins: [lamp.py]\ncomponents: {it: {model: lamp}}\n")
    status, _, error = cli("validate", "a.yml", "--set", "plugins=null")
    assert status == 2 and "list that under 'plugins'" in error
    with cosim.use_plugin(Plugin(lamp=cosim.Component)):
        status, _, error = cli("validate", "a.yml")
        assert status == 2 and "lamp.py" in error and "take it out of 'plugins'" in error
        assert cli("validate", "a.yml", "--set", "plugins=null")[0] == 0


@pytest.mark.parametrize(("unit", "freezing"), [("K", 273.15), ("kelvin", 273.15), ("degF", 32)])
def test_a_temperature_stays_one_in_any_unit(simulate, unit, freezing):
    class Ice(cosim.Component):
        outputs = (cosim.Flow("temp_air", "degC"),)

        def step(self, now):
            return {"temp_air": 0.0}

    class Probe(cosim.Component):
        inputs = (cosim.Input("temp_air", unit),)
        outputs = (cosim.Flow("seen", ""),)

        def step(self, now):
            return {"seen": now.inputs["temp_air"]}

    results = simulate({"ice": {"model": Ice}, "probe": {"model": Probe}})
    assert results.series("probe.seen").to_numpy() == pytest.approx(freezing)


@pytest.mark.parametrize(
    ("zone", "place", "noon"),
    [
        ("Europe/Berlin", (36, -80), "19:00"),
        ("America/New_York", (52, 13), "07:00"),
        ("Europe/Madrid", (43, -9), None),
        ("Asia/Shanghai", (39, 76), None),
        ("Pacific/Kiritimati", (2, -157), None),
        ("UTC", (36, -80), None),
    ],
)
def test_weather_from_another_continent(simulate, zone, place, noon):
    weather = {"model": "weather", "latitude": place[0], "longitude": place[1]}
    results = simulate({"weather": weather | {"temperature": ["9 °C"]}}, time={"timezone": zone})
    assert [f"at about {noon} in {zone}" in each for each in results.warnings] == [True] * bool(
        noon
    )


@pytest.mark.parametrize(
    ("charge", "warns"), [(12, True), ("12/day", False), ("12/month", False), (0.5, False)]
)
def test_a_monthly_standing_charge_without_its_unit(simulate, charge, warns):
    results = simulate({"tariff": {"model": "tariff", "buy": 0.2, "standing_charge": charge}})
    assert any("is taken per day" in each for each in results.warnings) == warns


@pytest.mark.parametrize("text", ["{delivery: 0,07}", "{a: 1, surcharge: -0,05 EUR/kWh, b: 2}"])
def test_a_decimal_comma_within_braces(text):
    with pytest.raises(cosim.InputError, match=r"fees\.yml:1: the comma splits '-?0,0"):
        cosim.Document.parse(text, "fees.yml")


def test_commas_that_part_keys_are_not_decimal():
    assert cosim.Document.parse("{1: 2,3: 4, 5}", "a.yml").data == {"1": 2, "3": 4, "5": None}
