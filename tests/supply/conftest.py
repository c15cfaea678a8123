import pytest

import cosim
import supply_parts


@pytest.fixture
def home(simulate):
    """Run components with a meter and a flat price. `down` has the outages' starts and lengths."""

    def run(components, down=(), meter=None, **options):
        more = {
            "tariff": {"model": "tariff", "buy": 0.2},
            "meter": {"model": "meter", **(meter or {})},
        }
        events = [{"start": f"2024-06-03 {start}", "duration": length} for start, length in down]
        if events:
            more["outage"] = {"model": "outage", "events": events}
        with cosim.use_plugin(supply_parts):
            return simulate(more | components, **options)

    return run


@pytest.fixture
def first():
    """The first member's series, as a list."""
    return lambda results, name: results.series(name).iloc[:, 0].tolist()
