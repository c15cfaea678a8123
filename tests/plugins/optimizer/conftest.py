import pandas as pd
import pytest


@pytest.fixture
def hourly():
    """A tariff's periods from a price for each hour, repeated through the day."""

    def periods(prices):
        return [
            {
                "from": f"{hour:02}:00",
                "to": f"{hour + 1:02}:00",
                "price": prices[hour % len(prices)],
            }
            for hour in range(24)
        ]

    return periods


@pytest.fixture
def for_the_solver():
    """Keys with which even a lone battery's plan goes to the solver."""
    return {"lp_files": 1}


@pytest.fixture
def foresight():
    """An optimizer that knows the whole run, and proves its plan the best."""

    def optimizer(*controls, **keys):
        usual = {"model": "optimizer", "horizon": "all", "forecast": "perfect", "gap": 0}
        return usual | {"controls": list(controls)} | keys

    return optimizer


@pytest.fixture
def as_planned():
    """Check that the simulated devices and meter came to what the plans said."""

    def check(results):
        solves = results.table("control.solves")
        assert set(solves.status) == {"optimal"}
        for name in ("cost", "discomfort"):
            simulated = results.community[name] or 0.0
            assert simulated == pytest.approx(solves[f"planned_{name}"].sum(), abs=1e-5)

    return check


@pytest.fixture
def measured(tmp_path):
    """A profile of hourly kW whose last `days` are the run's, from 2024-06-03 on."""

    def profile(name, values, days=1, **keys):
        end = pd.Timestamp("2024-06-03") + pd.Timedelta(days=days, hours=-1)
        times = pd.date_range(end=end, periods=len(values), freq="h", name="time")
        pd.Series(values, times, name="value").to_csv(tmp_path / f"{name}.csv")
        return {"model": "profile", "file": str(tmp_path / f"{name}.csv"), "unit": "kW", **keys}

    return profile


@pytest.fixture
def solar_home(hourly):
    """A home with an evening peak, a roof and a lossy battery."""
    return {
        "load": {"model": "profile", "daily": [0.5] * 17 + [2.5] * 4 + [0.5] * 3, "unit": "kW"},
        "roof": {
            "model": "profile",
            "role": "generation",
            "daily": [0] * 9 + [1, 2, 3, 3, 2, 1] + [0] * 9,
            "unit": "kW",
        },
        "battery": {"model": "battery", "capacity": "6 kWh", "max_power": "3 kW"},
        "tariff": {"model": "tariff", "buy": hourly([0.1] * 6 + [0.3] * 18), "sell": 0.04},
        "meter": {"model": "meter"},
    }
