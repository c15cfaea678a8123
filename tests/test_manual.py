"""The commands, scenarios and code printed in the manual work as printed."""

import importlib.util
import re
import runpy
from pathlib import Path

import pytest

TOP = Path(__file__).parents[1]
PAGES = [TOP / "README.md", *sorted(TOP.glob("docs/**/*.md"))]
FOLLOWING = runpy.run_path(str(TOP / "docs" / "follow_page.py"))
blocks, follow = FOLLOWING["blocks"], FOLLOWING["follow"]
GUIDES = sorted(TOP.glob("docs/guides/*.md"))
WHOLE_EXAMPLES = "first-scenario ledger learning controllers forecasts optimizer loops python"


@pytest.mark.parametrize(
    "page",
    [TOP / "README.md", *GUIDES, *(TOP / "docs" / f"{name}.md" for name in WHOLE_EXAMPLES.split())],
    ids=lambda page: page.stem,
)
def test_a_page_from_an_empty_folder(page, tmp_path, monkeypatch):
    if "cosim.rl" in page.read_text(encoding="utf-8"):
        pytest.importorskip("pettingzoo", reason="needs the extra rl")
    monkeypatch.chdir(tmp_path)
    assert follow(page)


def test_a_page_that_shows_a_wrong_figure_fails(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nprint('cost', 12.5)\n```\n\n```text\ncost 12\n```\n")
    with pytest.raises(AssertionError, match="cost 12"):
        follow(page)


def test_the_guides_device_is_under_40_lines():
    page = TOP / "docs" / "guides" / "write-a-plugin.md"
    (device,) = (text for _, text in blocks(page) if text.startswith("# flywheel.py"))
    assert device.count("\n") < 40


def test_the_example_of_typed_optimisation(capsys):
    text = blocks(TOP / "docs" / "hooks.md")[-1][1]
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


@pytest.mark.parametrize("package", ["cosim", "cosim_investment", "cosim_sweep"])
def test_the_api_pages_have_every_public_name(package):
    text = "".join(page.read_text(encoding="utf-8") for page in TOP.glob("docs/api/*.md"))
    listed = set(re.findall(rf"^\.\. auto\w+:: {package}\.(?:\w+\.)*(\w+)$", text, re.M))
    earlier_names = {"figure", "inert", "shown"}
    assert set(importlib.import_module(package).__all__) - listed <= earlier_names
