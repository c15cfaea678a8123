import re
from pathlib import Path

import numpy as np
import pandas as pd
from pytest import approx

import cosim

ROOT = Path(__file__).parents[3]
EXPORTS = ROOT / "scenarios" / "shared-bill"


def test_the_bills_agree_with_a_spreadsheets_way(tmp_path):
    anna = pd.read_csv(EXPORTS / "anna.csv", skiprows=1, index_col=0).to_numpy()
    anna = anna.reshape(-1, 2, 2).sum(axis=1) / 4
    bruno = pd.read_csv(EXPORTS / "bruno.csv", skiprows=2, sep=";", decimal=",").iloc[:, 2]
    cafe = pd.read_csv(EXPORTS / "cafe.tsv", skiprows=1, sep="\t").iloc[::-1, 1].repeat(2) / 2000
    imports, exports = np.column_stack([anna[:, 0], bruno, cafe]), anna[:, 1]
    wanted = imports * [0, 1, 1]  # only Anna exports, and she cannot receive her own
    received = (wanted * np.minimum(exports / wanted.sum(axis=1), 1)[:, None]).sum(axis=0)
    bills = (imports.sum(axis=0) - received) * 0.25 + received * 0.16 + 7 * 0.4
    bills[0] -= received.sum() * 0.16 + (exports.sum() - received.sum()) * 0.07

    results = cosim.run(EXPORTS.with_suffix(".yml"), tmp_path / "run", report=False)
    assert results.kpis["cost"].tolist() == approx(bills)


def test_the_manuals_table_is_what_its_commands_give(cli):
    page = (ROOT / "docs" / "sharing.md").read_text(encoding="utf-8")
    rows = {
        name: [float(cell.replace("−", "-")) for cell in cells.split("|")]
        for name, cells in re.findall(r"^\| `(\w+)` \|([-−\d. |]+)\|$", page, re.MULTILINE)
    }
    alone = rows.pop("cost_alone")
    assert len(rows) == 4
    assert cli("example", "shared-bill")[0] == 0
    for rule, bills in rows.items():
        choice = f"components.community.sharing={rule}"
        arguments = ("--set", choice, "--out", rule, "--no-report", "--fuse")
        assert cli("run", "shared-bill.yml", *arguments)[0] == 0
        kpis = cosim.load_results(rule).kpis
        assert [*kpis["cost"], kpis["cost"].sum()] == approx(bills, abs=0.005)
        assert [*kpis["cost_alone"], kpis["cost_alone"].sum()] == approx(alone, abs=0.005)
