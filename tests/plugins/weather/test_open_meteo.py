"""Against a server on this machine that answers as Open-Meteo's documentation says."""

import hashlib
import json
import socket
import threading
import time
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import platformdirs
import pytest

import cosim
from cosim_weather import web

UNITS = {"temperature_2m": "°C", "relative_humidity_2m": "%", "wind_speed_10m": "m/s"}


def documented_answer(query):
    """Temperature is the stamp's hour in UTC, and the sun shines from 11:00 to 12:00."""
    first, last = (np.datetime64(query[key], "s").astype(int) for key in ("start_date", "end_date"))
    times = np.arange(first, last + 86400, 3600)
    hours = times // 3600 % 24
    names = query["hourly"].split(",")
    hourly = {name: (hours if name in UNITS else 200 * (hours == 12)).tolist() for name in names}
    units = {name: UNITS.get(name, "W/m²") for name in names}
    return {"hourly_units": units, "hourly": {"time": times.tolist(), **hourly}}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        self.server.requests.append((address.path, query := dict(parse_qsl(address.query))))
        if self.server.stalls:
            self.server.finished.wait(10)
            return
        body = self.server.answer(query)  # which may set the status
        self.send_response(self.server.status)
        self.end_headers()
        self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(web, "WAITS", (0.01, 0.01))
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda name: tmp_path / "cache")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.answer, server.status = [], documented_answer, 200
        server.stalls, server.finished = False, threading.Event()
        url = f"http://127.0.0.1:{server.server_port}"
        server.keys = {"open_meteo": "history", "latitude": 45, "longitude": 8, "url": url}
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


def days_ahead(*days):
    return [f"{datetime.now(UTC) + timedelta(days=each):%Y-%m-%d}" for each in days]


def test_history_is_asked_for_in_utc_and_placed_in_time(table, server):
    got = table(server.keys, zone="Europe/Rome", steps=(-24 * 30, 48))
    ((path, query),) = server.requests
    assert path == "/v1/archive"
    assert query == {
        "latitude": "45.0000",
        "longitude": "8.0000",
        "start_date": "2021-04-26",
        "end_date": "2021-06-03",
        "hourly": "temperature_2m,shortwave_radiation,direct_normal_irradiance,"
        "diffuse_radiation,wind_speed_10m,relative_humidity_2m",
        "wind_speed_unit": "ms",
        "timeformat": "unixtime",
        "timezone": "GMT",
    }
    assert got["ghi"].values == pytest.approx(200.0 * (got.index.hour == 13))
    assert got.loc["2021-06-01 13:00", "temp_air"] == pytest.approx(11.5)


def test_a_forecast_drives_pv(simulate, server):
    start, end = days_ahead(1, 2)
    weather = {"model": "weather", **server.keys, "open_meteo": "forecast"}
    results = simulate({"w": weather, "roof": {"model": "pv"}}, time={"start": start, "end": end})
    assert [path for path, _ in server.requests] == ["/v1/forecast"]
    assert np.flatnonzero(results.series("roof.power")).tolist() == [11]
    assert "its forecast as of" in results.warnings[0]


def test_history_is_kept_and_forecasts_expire(weather, server, monkeypatch):
    def requests_after_both():
        weather(server.keys)
        weather(server.keys | {"open_meteo": "forecast"}, *span)
        return [path for path, _ in server.requests]

    span, now = days_ahead(1, 2), time.time()
    assert requests_after_both() == requests_after_both() == ["/v1/archive", "/v1/forecast"]
    monkeypatch.setattr(time, "time", lambda: now + 3700)
    assert requests_after_both()[2:] == ["/v1/forecast"]


def test_a_damaged_or_unwritable_cache_does_no_harm(table, server, tmp_path):
    expected = table(server.keys)
    (entry,) = (tmp_path / "cache/open-meteo").iterdir()
    entry.write_text('{"format": 1')
    assert table(server.keys).equals(expected)
    entry.unlink()
    entry.parent.rmdir()
    entry.parent.write_text("")
    assert table(server.keys).equals(expected)
    assert len(server.requests) == 3


def test_design_temperatures_come_from_fixed_years(weather, server):
    component = weather(server.keys)
    assert (component.design_cold[0], component.design_hot[0]) == (0.5, 22.5)
    _, (_, query) = server.requests
    assert (query["start_date"], query["hourly"]) == ("2020-01-01", "temperature_2m")


def test_a_kept_answer_serves_the_days_within_it(table, server):
    whole = table(server.keys, "2021-06-01", "2021-07-01")
    part = table(server.keys, "2021-06-10", "2021-06-12")
    assert len(server.requests) == 1
    assert part.values == pytest.approx(whole.loc["2021-06-10":"2021-06-11"].values)
    table(server.keys, "2021-06-30", "2021-07-05")
    assert len(server.requests) == 2


def test_episodes_that_start_at_random_share_one_request(server):
    rl = pytest.importorskip("cosim.rl", reason="needs the extra rl", exc_type=ImportError)
    components = {
        "weather": {"model": "weather", **server.keys},
        "roof": {"model": "pv"},
        "battery": {"model": "battery", "capacity": "5 kWh", "max_power": "2 kW"},
        "meter": {"model": "meter"},
    }
    span = {"start": "2021-06-01", "end": "2021-08-01", "step": "1 h"}
    scenario = {"version": 1, "time": span, "components": components}
    env = rl.CommunityEnv(scenario, ["battery"], episode="1 day", random_start=True)
    starts = {env.reset(seed=seed)[1]["start"] for seed in range(10)}
    env.close()
    assert len(starts) > 5 and len(server.requests) == 1


def test_an_answer_that_the_first_release_kept_is_used(table, server, tmp_path):
    expected = table(server.keys)
    (entry,) = (tmp_path / "cache/open-meteo").iterdir()
    digest = hashlib.sha256(json.loads(entry.read_text())["address"].encode()).hexdigest()
    entry.rename(entry.with_name(f"final-{digest[:32]}.json"))
    assert table(server.keys).equals(expected) and len(server.requests) == 1


def test_a_busy_server_is_asked_again(table, server):
    def busy_at_first(query):
        server.status = 429 if len(server.requests) == 1 else 200
        return documented_answer(query)

    server.answer = busy_at_first
    assert (len(table(server.keys)), len(server.requests)) == (48, 2)


def test_an_empty_column_is_named_and_not_kept(simulate, table, server):
    def without(name):
        def answer(query):
            whole = documented_answer(query)
            whole["hourly"][name] = [None] * len(whole["hourly"]["time"])
            return whole

        return answer

    components = {"weather": {"model": "weather", **server.keys}, "roof": {"model": "pv"}}
    server.answer = without("shortwave_radiation")
    with pytest.raises(cosim.InputError, match="no values of shortwave_radiation"):
        simulate(components)
    server.answer = without("wind_speed_10m")
    assert "no values for wind_speed_10m" in " ".join(simulate(components).warnings)
    server.answer = documented_answer
    assert "wind_speed" in table(server.keys, "2024-06-03", "2024-06-04")


def test_the_archive_may_have_an_address_of_its_own(weather, server):
    def only_forecasts(query):
        server.status = 404 if server.requests[-1][0] == "/v1/archive" else 200
        return documented_answer(query)

    server.answer, keys = only_forecasts, server.keys | {"open_meteo": "forecast"}
    with pytest.raises(cosim.InputError, match=r"(?s)need the archive.*'archive_url'"):
        weather(keys, *days_ahead(1, 2)).state("design_cold")
    keys["archive_url"] = keys["url"] + "/old"
    assert weather(keys, *days_ahead(1, 2)).design_cold[0] == 0.5


def test_nulls_are_gaps(table, server):
    def with_a_null(query):
        answer = documented_answer(query)
        answer["hourly"]["temperature_2m"][-60] = None
        return answer

    server.answer = with_a_null
    with pytest.raises(cosim.InputError, match="lacks 2 h"):
        table(server.keys)
    assert table(server.keys | {"gaps": "interpolate"}).loc[
        "2021-06-01 12:00", "temp_air"
    ] == pytest.approx(12.5)


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        (400, {"error": True, "reason": "No such date"}, "answered 400: No such date"),
        (429, {"error": True, "reason": "Limit exceeded"}, "(?s)Limit exceeded.*Try again later"),
        (502, b"<html>", "answered 502: Bad Gateway"),
        (200, b"<html>", "cannot be used"),
        (200, {"latitude": 45}, "it lacks 'hourly'"),
        (200, {"hourly": {"time": [0, 900]}}, "not hourly"),
    ],
)
def test_failures_are_named_and_not_kept(weather, server, tmp_path, status, body, message):
    server.status, server.answer = status, lambda query: body
    with pytest.raises(cosim.InputError, match=message):
        weather(server.keys)
    assert not (tmp_path / "cache").exists()


def test_a_silent_server_times_out(weather, server):
    server.stalls = True
    with pytest.raises(cosim.InputError, match=r"did not answer within 0\.2 s"):
        weather(server.keys | {"timeout": "0.2 s"})


def test_an_answer_past_the_limit_is_refused(weather, server, monkeypatch):
    monkeypatch.setattr(web, "LARGEST_ANSWER", 1000)
    with pytest.raises(cosim.InputError, match="sent more than"):
        weather(server.keys)


def test_a_server_that_is_down_is_named(weather, server):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(cosim.InputError, match=r"cannot be reached|did not answer"):
            weather(server.keys | {"url": url, "timeout": "3 s"})


def test_what_cannot_be_served_is_not_asked_for(weather, server, tmp_path):
    with pytest.raises(cosim.InputError, match="forecast runs from"):
        weather(server.keys | {"open_meteo": "forecast"}, *days_ahead(1, 20))
    with pytest.raises(cosim.InputError, match="history runs from"):
        weather(server.keys, *days_ahead(1, 2))
    with pytest.raises(cosim.InputError, match="not the address of a web server"):
        weather(server.keys | {"url": tmp_path.as_uri()})
    assert server.requests == []
