import numpy as np
import pytest

import cosim
from cosim.scenario.examples import shipped_scenarios

pandapower = pytest.importorskip("pandapower", reason="needs the extra grid")
from pandapower.networks import create_kerber_landnetz_freileitung_1 as feeder  # noqa: E402

NOON = {"time.start": "2021-05-10 12:00", "time.end": "2021-05-10 13:00"}
LOAD = {"load": {"model": "profile", "daily": ["5 kW"]}, "meter": {"model": "meter"}}
KERBER = {"model": "power_flow", "network": feeder.__name__}


def test_it_agrees_with_an_iteration_written_on_pandapower(tmp_path):
    results = cosim.run(shipped_scenarios()["volt-watt"], tmp_path, overrides=NOON, report=False)
    load, roof = (results.series(f"{name}.power").iloc[0].to_numpy() for name in ("load", "roof"))
    net, voltage = feeder(), np.ones(13)
    for _ in range(60):
        fed = np.minimum(-roof, np.interp(voltage, [1.01, 1.05], [12, 0]))
        net.load["p_mw"] = (load - fed) / 1000
        pandapower.runpp(net, numba=False)
        solved = net.res_bus["vm_pu"].to_numpy()[2:]
        if np.abs(solved - voltage).max() < 1e-10:
            break
        voltage = (voltage + solved) / 2
    np.testing.assert_allclose(results.series("grid.voltage").iloc[0], voltage, rtol=0, atol=1e-6)
    assert results.community["curtailed_kwh"] == pytest.approx((-roof - fed).sum(), abs=0.01)
    assert results.community["curtailed_kwh"] > 10
    assert results.community["voltage_max"] == pytest.approx(voltage.max(), abs=1e-6)


def test_a_saved_network_needs_consent_and_members_sit_at_their_buses(tmp_path):
    pandapower.to_json(net := feeder(), str(tmp_path / "net.json"))
    grid = {"model": "power_flow", "file": tmp_path / "net.json", "buses": [14, 3]}
    time = {"start": "2024-06-03", "end": "2024-06-03 01:00", "step": "1 h"}
    scenario = {"version": 1, "time": time, "members": 2, "components": LOAD | {"grid": grid}}
    with pytest.raises(cosim.InputError, match="--allow-commands"):
        cosim.run(scenario, tmp_path / "out")
    results = cosim.run(scenario, tmp_path / "out", allow_commands=True, report=False)
    net.load.loc[net.load["bus"].isin([14, 3]), "p_mw"] = 0.005
    pandapower.runpp(net, numba=False)
    assert list(results.kpis["voltage_min"]) == pytest.approx(list(net.res_bus["vm_pu"][[14, 3]]))
    most = max(net.res_line["loading_percent"].max(), net.res_trafo["loading_percent"].max())
    assert results.community["loading_max"] == pytest.approx(most / 100)


@pytest.mark.parametrize(
    ("components", "message"),
    [
        (LOAD | {"grid": KERBER | {"network": "kerber_dorfnetz"}}, "'create_kerber_dorfnetz'"),
        (LOAD | {"grid": KERBER | {"buses": [99]}}, "no bus 99"),
        (
            {"curve": {"model": "volt_watt", "rated_power": "4 kW", "start_voltage": 253}},
            "start_voltage: 253 is not a voltage per unit.*\n  Divide volts",
        ),
        ({"grid": KERBER}, "Add a meter"),
    ],
)
def test_mistakes(simulate, components, message):
    with pytest.raises(cosim.InputError, match=message):
        simulate(components)


def test_a_load_that_the_network_cannot_carry(simulate):
    with pytest.raises(cosim.RunError, match=r"'grid' failed at .* 12:00.* no solution"):
        simulate(LOAD | {"load": {"model": "profile", "daily": ["1 kW", "50 MW"]}, "grid": KERBER})
