"""The commands, scenarios and code printed in the manual work as printed."""

import importlib.util
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

TOP = Path(__file__).parents[1]
PAGES = [TOP / "README.md", *sorted(TOP.glob("docs/**/*.md"))]


def blocks(page):
    return re.findall(
        r"^```(\w+)\n(.*?)^```", (TOP / page).read_text(encoding="utf-8"), re.S | re.M
    )


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/first-scenario.md",
        "docs/plugins.md",
        "docs/ledger.md",
        "docs/supply.md",
        "docs/bills.md",
        "docs/does-it-pay.md",
        "docs/learning.md",
        "docs/controllers.md",
        "docs/forecasts.md",
        "docs/optimizer.md",
        "docs/loops.md",
        "docs/python.md",
    ],
)
def test_a_page_from_an_empty_folder(cli, tmp_path, page):
    """A block that starts with a file's name is saved, and `sh` and `python` blocks are run."""
    if "learning" in page:
        pytest.importorskip("pettingzoo", reason="needs the extra rl")
    if "does-it-pay" in page:
        shutil.copy(TOP / "scenarios/roof-and-battery/export.csv", tmp_path)
    ran, output = 0, ""
    for language, text in blocks(page):
        if named := re.match(r"# (\w+\.\w+)\n", text):
            (tmp_path / named[1]).write_text(text, encoding="utf-8")
        elif language == "text" and "does-it-pay" in page:
            assert all(
                " ".join(line.split()) in " ".join(output.split()) for line in text.splitlines()
            )
        elif language == "python":
            exec(text, {})
            ran += 1
        elif language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                status, output, error = cli(*arguments)
                assert (program, status) == ("cosim", 0), error
                ran += 1
    assert ran


def test_the_tutorials_device_is_under_40_lines():
    assert blocks("docs/plugins.md")[0][1].count("\n") < 40


def test_the_example_of_typed_optimisation(capsys):
    text = blocks("docs/hooks.md")[-1][1]
    exec(text, {})
    assert f"# {capsys.readouterr().out}" in text


def test_the_models_page_is_up_to_date():
    written = runpy.run_path(str(TOP / "docs" / "generate_models.py"))["page"]()
    assert (TOP / "docs" / "models.md").read_text(encoding="utf-8") == written, "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles
            ]


def test_the_bibliography_names_modules_that_exist():
    text = (TOP / "docs" / "bibliography.md").read_text(encoding="utf-8")
    names = re.findall(r"`(cosim[._][\w.]+)`", text)
    assert names and [name for name in names if importlib.util.find_spec(name) is None] == []
