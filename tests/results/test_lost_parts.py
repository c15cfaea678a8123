"""A folder that has lost a part says so, and one of a killed run stops where its files do."""

import json
import shutil

import numpy as np
import pytest

import cosim
from cosim.accounts.ledger import Ledger
from cosim.results import recorder


class Diary(cosim.Component):
    def step(self, now):
        self.log("days", time=self.clock.time(now.index), step=now.index)


@pytest.fixture(params=["with a list of parts", "as 0.1.0 wrote it"])
def folder(request, simulate, monkeypatch):
    """Three months, with three parts of each series and account."""
    monkeypatch.setattr(recorder, "_CHUNK_STEPS", 1024)
    components = {
        "load": {"model": "profile", "daily": ["1 kW"]},
        "tariff": {"model": "tariff", "buy": 0.2},
        "meter": {"model": "meter"},
        "diary": {"model": Diary},
    }
    path = simulate(components, time={"start": "2023-01-01", "end": "2023-04-01"}).folder
    if "0.1.0" in request.param:
        edit_summary(path, lambda summary: summary.pop("parts"))
    return path


def edit_summary(folder, change):
    summary = json.loads((folder / "summary.json").read_bytes())
    change(summary)
    (folder / "summary.json").write_text(json.dumps(summary), encoding="utf-8")


READERS = {
    "bills": lambda results: results.bills,
    "series/load.power": lambda results: results.series("load.power"),
    "ledger/cost.total": lambda results: results.posted("cost"),
    "ledger/cost": lambda results: results.posted("cost", "member_1"),
}


@pytest.mark.parametrize("number", [0, 1, 2])
def test_a_missing_or_cut_file_is_named(folder, number):
    for name, read in READERS.items():
        part = folder / name / f"00000{number}.parquet"
        whole = part.read_bytes()
        for cause in ("cut short", "missing"):
            part.write_bytes(whole[:-20]) if cause == "cut short" else part.unlink()
            with pytest.raises(cosim.InputError, match=cause) as raised:
                read(cosim.load_results(folder))
            assert str(part) in str(raised.value)
        part.write_bytes(whole)
    assert cosim.load_results(folder).bills["amount"].sum() == pytest.approx(432)


@pytest.mark.parametrize("lost", ["bills/000002.parquet", "series/meter.unserved/000001.parquet"])
def test_the_commands_refuse_it(folder, cli, lost):
    shutil.copytree(folder, "whole")
    (folder / lost).unlink()
    for command in (("compare", "whole", folder), ("report", folder)):
        status, _, errors = cli(*command)
        assert status == 2 and lost in errors


def test_a_table_that_is_gone_is_named(simulate):
    results = simulate({"diary": {"model": Diary}})
    shutil.rmtree(results.folder / "tables")
    with pytest.raises(cosim.InputError, match=r"diary.days.000000\.parquet"):
        results.table("diary.days")


@pytest.mark.parametrize("text", ["", "{}", "[]", "null"])
def test_an_empty_layout_is_named(simulate, text):
    folder = simulate({"diary": {"model": Diary}}).folder
    (folder / "run.json").write_text(text, encoding="utf-8")
    with pytest.raises(cosim.InputError, match=r"run\.json"):
        cosim.load_results(folder)


def test_after_a_kill_every_reader_stops_at_the_last_step_that_all_files_have(folder):
    edit_summary(
        folder, lambda summary: [summary.update(status="running"), summary.pop("parts", 0)]
    )
    for part in sorted((folder / "ledger/cost.total").iterdir())[1:]:
        part.unlink()
    results = cosim.load_results(folder)
    assert (results.status, results.steps_completed) == ("killed", 1024)
    assert results.posted("cost").tolist() == pytest.approx([0.2] * 1024)
    assert len(results.posted("cost", "member_1")) == len(results.series("load.power")) == 1024
    assert results.bills["month"].tolist() == ["2023-01"]
    assert len(results.table("diary.days")) == 1024


def test_a_save_may_come_when_more_than_a_batch_of_the_ledger_is_due():
    ledger, told = Ledger(nodes=1, batch=4, shares=None), []
    ledger.listen("cost", lambda start, stop, amounts: told.append(amounts[:, 0].tolist()))
    ledger.open("meter", "energy", "cost", np.arange(1)).write(0, 10, np.arange(10.0)[:, None])
    ledger.tell_listeners(9)
    assert told == [[0, 1, 2, 3], [4, 5, 6, 7], [8]]
