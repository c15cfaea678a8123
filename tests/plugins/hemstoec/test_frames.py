import io
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.io

import cosim
from cosim_hemstoec.frames import read_series, read_variable


def missing(column):
    return [f"{time:%H:%M}" for time in column.index[column.isna()]]


@pytest.mark.parametrize("version", ["v7", "v73"])
def test_datetimes_that_matlab_wrote(shared, version):
    pytest.importorskip("matio")
    file = shared / f"data/matlab/test_time_{version}.mat"
    assert list(read_variable(file, "dt_vector")[0]) == list(pd.date_range("2025-04-01", periods=6))
    assert read_variable(file, "dt_tz").iloc[0, 0] == pd.Timestamp("2025-04-01 16:00", tz="UTC")
    with pytest.raises(cosim.InputError, match=r"(?s)'dtveccon'.*holds: .*dt_tz, dt_vector"):
        read_variable(file, "dtveccon")


@pytest.mark.parametrize("version", ["v7", "v73"])
def test_the_model_runs_on_a_time_base_that_matlab_wrote(shared, layout, simulate, version):
    path = shutil.copyfile(shared / f"data/matlab/test_time_{version}.mat", layout.folder / "a.mat")
    power = np.arange(1.0, 7)[:, None]
    if version == "v7":
        scipy.io.savemat(extra := io.BytesIO(), {"power": power})
        path.write_bytes(path.read_bytes() + extra.getvalue()[128:])
    else:
        with pytest.importorskip("h5py").File(path, "a") as file:
            file.create_dataset("power", data=power.T).attrs["MATLAB_class"] = np.bytes_("double")
    names = {"dtveccon": "dt_vector", "EMAP_sysveccon": "power"}
    results = simulate(
        {"load": {"model": "hemstoec", "folder": layout.folder, "series": "TH1", "names": names}},
        time={"start": "2025-04-01", "end": "2025-04-07", "timezone": "Europe/Lisbon"},
    )
    assert list(results.series("load.power").iloc[:, 0]) == pytest.approx(np.repeat(power, 24))


def test_months_join_and_a_house_that_leaves_is_missing(either_layout):
    either_layout.month("2022-07-30", EMAP_sys=[1.0, 2.0])
    either_layout.month("2022-08-01", EMAP_sys=3.0)
    frame = read_series(either_layout.folder, "EMAP_sys", step="1 h")
    assert frame.index[0] == pd.Timestamp("2022-07-29 23:00", tz="UTC")
    assert list(frame["TH1"]) == pytest.approx([1] * 48 + [3] * 48)
    assert list(frame["TH2"].isna()) == [False] * 48 + [True] * 48
    assert "no _stat file" in frame.attrs["notes"][0]


def test_listed_gaps_and_faults_are_missing_for_their_own_device_and_variable(either_layout):
    either_layout.month("2022-06-01", INVDCP_sys=0.0, WS_AT=20.0, WS_RH=50.0)
    either_layout.stat(
        "2022_06",
        gaps=[(21, "2022-06-01T12:03", "2022-06-01T12:11"), (3, "2022-06-01", "2022-06-02")],
        faults=[(25, "2022-06-01T08:01", "2022-06-01T08:02", "WS_AT")],
    )
    pv, air, humidity = (
        read_series(either_layout.folder, stem) for stem in ("INVDCP_sys", "WS_AT", "WS_RH")
    )
    assert missing(pv["inverter"]) == ["12:00", "12:05", "12:10"]
    assert missing(air["weather_station"]) == ["08:00"]
    assert (missing(humidity["weather_station"]), pv.attrs["notes"]) == ([], [])


def test_gaps_may_come_as_matrices_of_starts_and_ends(layout):
    layout.month("2022-06-01", INVDCP_sys=0.0)
    starts = np.full((34, 2), np.datetime64("NaT", "s"))
    starts[20, 0] = np.datetime64("2022-06-01T12:00")
    layout.save("2022_06_stat", STEM=starts, ENDEM=starts + 600)
    assert missing(read_series(layout.folder, "INVDCP_sys")["inverter"]) == ["12:00", "12:05"]


def test_values_out_of_range_and_impossible_zeros_are_missing(layout):
    air = np.full((288, 1), 20.0)
    air[:5, 0] = [-10, 50, 50.1, -10.1, 0]
    layout.month("2022-06-01", days=1, WS_AT=air)
    frame = read_series(layout.folder, "WS_AT")
    assert missing(frame["weather_station"]) == ["00:10", "00:15", "00:20"]


def test_raw_devices_have_their_own_stamps_and_padding(either_layout):
    stamps = np.hstack(
        [
            either_layout.stamps("2022-06-01", 900, 1),
            either_layout.stamps("2022-06-01T00:00:03", 900, 1),
        ]
    )
    power = np.column_stack([np.arange(900.0), np.full(900, 2.0)])
    power[597:, 1] = 99
    lengths = np.array([[900.0, 597.0]])
    either_layout.save("2022_06", dtvec=stamps, ndtvec=lengths, APvec=power)
    frame = read_series(either_layout.folder, "AP", time_base="raw", step="5 min")
    assert list(frame["circuit_1"]) == pytest.approx([149.5, 449.5, 749.5])
    assert list(frame["circuit_2"]) == pytest.approx([2, 2, np.nan], nan_ok=True)
    assert frame["circuit_19"].isna().all()


@pytest.mark.parametrize("how", ["absent", "nan"])
def test_six_lost_samples_take_a_moving_median_and_seven_stay_missing(layout, how):
    stamps, air = layout.stamps("2022-06-01", 60, 60), np.full((60, 1), 10.0)
    air[8], air[16:] = 40, 20
    lost = [*range(10, 16), *range(30, 37)]
    air[lost] = np.nan
    kept = np.delete(np.arange(60), lost if how == "absent" else [])
    layout.save("2022_06", dtWSvec=stamps[kept], WS_ATvec=air[kept].T)
    air = read_series(layout.folder, "WS_AT", time_base="raw")["weather_station"]
    assert list(air.iloc[10:16]) == [10, 25, 10, 20, 20, 20]
    assert list(np.flatnonzero(air.isna())) == lost[6:]


def test_energies_are_on_the_hourly_base(layout):
    hours = layout.stamps("2022-06-01", 24, 3600)
    layout.save(
        "2022_06",
        dtveccon=layout.stamps("2022-06-01", 288),
        dteneveccon=hours,
        EMAETveccon=np.arange(24.0)[:, None],
    )
    frame = read_series(layout.folder, "EMAET", "2022-06-01 06:00", "2022-06-01 08:00")
    assert {time.hour: value for time, value in frame["TH1"].items()} == {6: 6, 7: 7}


def test_the_skipped_hour_is_dropped_and_a_repeated_one_given_once_is_missing(layout):
    minutes = 1.0 + 5 * np.arange(288)[:, None]
    layout.month("2022-03-27", days=1, EMAP=minutes)
    layout.month("2022-10-30", days=1, EMAP=minutes)
    spring = read_series(layout.folder, "EMAP", end="2022-04-01")["MH1"]
    autumn = read_series(layout.folder, "EMAP", "2022-10-01")["MH1"]
    assert (len(spring), len(autumn), autumn.isna().sum()) == (276, 300, 12)
    for day in (spring, autumn.dropna()):
        assert list(day) == list(1 + 60 * day.index.hour + day.index.minute)


def test_raw_stamps_that_go_back_with_the_clock_cover_both_passes(layout):
    times = pd.date_range("2022-10-30", periods=240, freq="min", tz="Europe/Lisbon")
    stamps = times.tz_localize(None).to_numpy().astype("datetime64[s]")[:, None]
    layout.save("2022_10", dtINVvec=stamps, INVBSCvec=np.arange(240.0)[:, None])
    frame = read_series(layout.folder, "INVBSC", time_base="raw")
    assert list(frame["inverter"]) == list(range(240))


def test_only_the_months_and_variables_asked_for_are_loaded(layout, monkeypatch):
    layout.month("2022-06-01", EMAP=1.0, AP=np.ones(19))
    (layout.folder / "2022_07_01_00_00_00 to 2022_07_31_23_59_59_cor.mat").write_text("unread")
    asked, load = [], layout.matio.load_from_mat

    def spy(path, variable_names, **options):
        asked.extend(variable_names)
        return load(path, variable_names=variable_names, **options)

    monkeypatch.setattr(layout.matio, "load_from_mat", spy)
    assert len(read_series(layout.folder, "EMAP", "2022-06-01", "2022-07-01")) == 576
    assert asked == ["EMAPveccon", "dtveccon"]


def test_a_failure_without_a_message_is_named_by_its_type(layout, monkeypatch):
    layout.month("2022-06-01", EMAP=1.0)

    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr(layout.matio, "load_from_mat", fail)
    with pytest.raises(cosim.InputError, match="as a MATLAB file: MemoryError"):
        read_series(layout.folder, "EMAP")


def test_a_file_cut_anywhere_is_refused_by_name(either_layout):
    path = either_layout.month("2022-06-01", EMAP=1.0)
    whole = path.read_bytes()
    for length in (0, 100, 200, len(whole) // 2, len(whole) - 20):
        path.write_bytes(whole[:length])
        with pytest.raises(cosim.InputError, match=r"2022_06\.mat"):
            read_series(either_layout.folder, "EMAP")


def test_without_mat_io_the_message_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matio", None)
    with pytest.raises(cosim.InputError, match=r"cosim-energy\[matlab\]"):
        read_variable(tmp_path / "month.mat", "APvec")
