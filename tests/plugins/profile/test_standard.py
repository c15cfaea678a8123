"""Standard profiles against demandlib, called directly."""

import pandas as pd
import pytest

import cosim

bdew = pytest.importorskip("demandlib.bdew", reason="needs the extra profiles")
H25 = {"model": "profile", "standard": "h25", "yearly_energy": ["3500 kWh", "1 MWh"]}


def test_a_year_has_its_energy_and_follows_the_local_clock(simulate):
    time = {
        "start": "2024-01-01",
        "end": "2025-01-01",
        "step": "15 min",
        "timezone": "Europe/Berlin",
    }
    power = simulate({"load": H25 | {"holidays": "DE"}}, time=time, members=2).series("load.power")
    assert (power.sum() / 4).tolist() == pytest.approx([3500, 1000])
    for day, days_off in (("2024-01-16", []), ("2024-07-20", []), ("2024-10-03", ["2024-10-03"])):
        theirs = bdew.H25(pd.date_range(day, periods=96, freq="15min"), holidays=days_off)
        ours = power.loc[day, "member_2"] * 1000  # theirs is for about 1 GWh
        assert ours.tolist() == pytest.approx(theirs.tolist(), rel=0.005)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"yearly_energy": None}, "yearly_energy: 3500 kWh"),
        ({"yearly_energy": "3 kW/year"}, "'?kW'? does not convert"),
        ({"daily": ["1 kW"]}, "exactly one"),
        ({"repeat": "by_date"}, "goes with 'file'"),
    ],
)
def test_mistakes(simulate, keys, message):
    with pytest.raises(cosim.InputError, match=message):
        simulate({"load": H25 | keys}, members=2)
