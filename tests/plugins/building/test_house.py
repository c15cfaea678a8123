import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import cosim
from cosim_building import envelope

STEPS = ["1 h", "15 min", "5 min"]
THERMOSTAT = {"model": "thermostat", "controls": ["house"]}
TWO_DAYS = {"end": "2024-06-05"}


def stove(power):
    return {"model": "profile", "daily": [power]}


@pytest.mark.parametrize("step", STEPS)
def test_follows_the_closed_form(simulate, outdoors, bare_house, step):
    house = bare_house | {"inputs": {"extra_heat": "stove.power"}}
    results = simulate(
        {"weather": outdoors(5), "house": house, "stove": stove("2000 W")}, time={"step": step}
    )
    temperature = results.series("house.temperature").iloc[:, 0]
    hours = np.arange(len(temperature)) * results.clock.hours
    assert temperature.to_numpy() == pytest.approx(13 + 7 * np.exp(-hours / 20), abs=1e-9)


def test_resistance_and_gains_are_those_of_the_paper(simulate, outdoors):
    assert envelope.thermal_resistance(np.array(18.0), np.array(0.5)) == 3.0
    house = {"model": "house", "time_constant": "1 s", "gain_temperature": "10 K"}
    ends = (
        simulate({"weather": outdoors(5), "house": house}).series("house.temperature").iloc[1:, 0]
    )
    assert ends.iloc[2] == pytest.approx(5 + 3)  # at home, in the dark
    assert ends.iloc[12] == pytest.approx(5 + 0.9 + 7)  # mostly away, in full sun


@given(
    start=st.floats(-10, 40),
    outdoor=st.floats(-30, 45),
    heat=st.floats(-10, 10),
    tau=st.floats(0.5, 100),
    hours=st.floats(0.01, 3),
)
def test_heat_in_is_lost_or_stored(start, outdoor, heat, tau, hours):
    resistance, capacity = 4.0, tau / 4.0

    def rates(_, state):
        loss = (state[0] - outdoor) / resistance
        return [(heat - loss) / capacity, loss]

    lost = solve_ivp(rates, (0, hours), [start, 0.0], rtol=1e-10, atol=1e-10).y[1, -1]
    step = cosim.ThermalStep(tau, hours)
    end = step.temperature_after(start, outdoor + resistance * heat)
    unheated = step.temperature_after(start, outdoor)
    assert step.heat_to_reach(end, unheated, resistance) == pytest.approx(heat, abs=1e-9)
    assert heat * hours == pytest.approx(lost + capacity * (end - start), abs=1e-6)


def test_a_heated_house_balances_over_a_run(simulate, outdoors, bare_house):
    components = {"weather": outdoors(0, 4, 9), "house": bare_house, "control": THERMOSTAT}
    results = simulate(
        components | {"heater": {"model": "resistive_heater"}}, time={"step": "5 min"}
    )
    inside = results.series("house.temperature").to_numpy()[:, 0]
    outside = results.series("weather.temp_air").to_numpy()[:-1, 0]
    lost = np.sum((inside[:-1] + inside[1:]) / 2 - outside) / 4 / 12
    delivered = results.series("heater.power").to_numpy()[:-1].sum() / 12
    assert delivered > 50
    assert delivered == pytest.approx(lost + 5 * (inside[-1] - inside[0]), rel=1e-5)


def test_an_idle_noisy_house_ends_alike_at_any_step(simulate, outdoors):
    components = {"weather": outdoors(5), "house": {"model": "house", "model_noise": "1 kW"}}
    ends = [
        simulate(components, time=TWO_DAYS | {"step": step}, members=3)
        .series("house.temperature")
        .loc["2024-06-04 00:00"]
        .to_numpy()
        for step in STEPS
    ]
    assert np.ptp(ends[0]) > 0.1
    assert ends[1] == pytest.approx(ends[0], abs=1e-9)
    assert ends[2] == pytest.approx(ends[0], abs=1e-9)


def test_model_noise_has_its_spread_and_long_steps_average_it(simulate, outdoors, bare_house):
    house = bare_house | {"time_constant": "1 s", "model_noise": "0.5 kW"}
    hourly, slow = (
        simulate({"weather": outdoors(0), "house": house}, time={"step": step}, members=50)
        .series("house.temperature")
        .to_numpy()
        for step in ("1 h", "90 min")
    )
    assert hourly[1:].std() == pytest.approx(4 * 0.5, rel=0.06)
    assert slow[1] == pytest.approx((2 * hourly[1] + hourly[2]) / 3)


def test_sensor_error_leaves_the_true_temperature_alone(simulate, outdoors, bare_house):
    exact, noisy = (
        simulate({"weather": outdoors(5), "house": bare_house | keys}, members=50)
        for keys in ({}, {"sensor_error": "0.5 K"})
    )
    true = noisy.series("house.temperature")
    assert true.equals(exact.series("house.temperature"))
    error = (noisy.series("house.measured_temperature") - true).to_numpy()
    assert error.std() == pytest.approx(0.5, rel=0.06)


def test_a_light_house_with_large_gains_is_stable(simulate, outdoors, bare_house):
    house = bare_house | {"time_constant": "10 min", "inputs": {"extra_heat": "stove.power"}}
    results = simulate({"weather": outdoors(5), "house": house, "stove": stove("10 kW")})
    temperature = results.series("house.temperature").iloc[:, 0]
    assert temperature.is_monotonic_increasing
    assert temperature.iloc[-1] == pytest.approx(45)


def test_a_cold_start_recovers_and_counts_discomfort(simulate, outdoors, bare_house):
    house = bare_house | {"initial_temperature": "10 °C", "discomfort_price": 0.3}
    heater = {"model": "resistive_heater", "max_heating": "12 kW"}
    results = simulate(
        {"weather": outdoors(0), "house": house, "heater": heater, "control": THERMOSTAT}
    )
    ends = 48 - 38 * np.exp(-np.arange(1, 24) / 20)
    kelvin_hours = np.maximum(20 - ends, 0).sum()
    assert results.community["comfort_violation_kh"] == pytest.approx(kelvin_hours)
    assert results.total("house.discomfort").sum() == pytest.approx(0.3 * kelvin_hours)
    assert results.series("house.temperature").iloc[8:, 0].between(20, 21 + 1e-9).all()


@pytest.mark.parametrize(("day", "steps"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_the_band_follows_the_local_clock(simulate, day, steps):
    night = {"from": "22:00", "to": "06:30", "comfort_min": "16 °C"}
    components = {
        "weather": {"model": "weather", "typical_year": "greensboro"},
        "house": {"model": "house", "comfort_periods": [night]},
    }
    time = {"start": day, "end": str(np.datetime64(day) + 1), "timezone": "Europe/Paris"}
    results = simulate(components, time=time)
    lower = results.series("house.comfort_min").iloc[:, 0]
    assert len(lower) == steps
    expected = {"05:00": 16, "06:00": 18, "07:00": 20, "22:00": 16}
    assert {at: lower.at_time(at).item() for at in expected} == expected
    assert (results.series("house.comfort_max") == 26).all(axis=None)


def test_a_region_draws_its_stock_except_for_given_keys(simulate, outdoors):
    house = {"model": "house", "region": "Florida", "initial_temperature": "10 °C"}
    time = {"end": "2024-06-03 02:00"}

    def after_an_hour(outdoor, keys):
        components = {"weather": outdoors(outdoor), "house": house | keys}
        results = simulate(components, time=time, members=400, record={"members": "all"})
        return results.series("house.temperature").iloc[1].to_numpy()

    tau = -1 / np.log(after_an_hour(0, {"gain_temperature": "0 K"}) / 10)
    assert (tau.mean(), tau.std()) == pytest.approx((17.9, 7.8), abs=1.3)
    assert tau.min() >= 5
    gains = after_an_hour(0, {"time_constant": "1 s", "internal_share": 1})
    assert np.median(gains) == pytest.approx(12.8, abs=1)
    assert gains.max() == pytest.approx(18)


@pytest.mark.parametrize(
    ("others", "lack"),
    [({"plant": {"model": "heat_pump"}}, "controller"), ({"control": THERMOSTAT}, "heat_pump")],
)
def test_a_floating_house_warns(simulate, outdoors, bare_house, others, lack):
    results = simulate({"weather": outdoors(5), "house": bare_house} | others)
    assert any("floats" in each and lack in each for each in results.warnings)
    assert results.community["heating_kwh"] == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"comfort_min": "27 °C"}, "comfort_min: comfort_min is above"),
        ({"comfort_periods": [{"to": "06:00", "comfort_max": "15 °C"}]}, "comfort_periods"),
        ({"region": "flordia"}, "Did you mean 'florida'"),
        ({"rc_ratio": 0.5}, "does not go with 'resistance'"),
        ({"region": "texas", "time_constnat": "5 h"}, "Did you mean 'time_constant'"),
    ],
)
def test_bad_input_is_named(simulate, outdoors, bare_house, keys, message):
    with pytest.raises(cosim.InputError, match=message):
        simulate({"weather": outdoors(5), "house": bare_house | keys})
