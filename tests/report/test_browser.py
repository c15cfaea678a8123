"""The pages, opened in headless Chromium."""

import json
import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import cosim
from cosim.scenario.examples import shipped_scenarios

pytestmark = pytest.mark.browser
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
DRAWN = """() => [...document.querySelectorAll('.chart')].map(
    chart => chart.querySelectorAll('.js-line, .js-fill, .sankey-link, .bars path').length)"""


@pytest.fixture(scope="module")
def browser():
    if (program := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(
            "needs chromium on the PATH"
        )
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a page, and checks that it draws its charts, fits, and neither errs nor fetches."""
    trouble = []

    def open_page(path, width=1200):
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on(
            "request", lambda request: request.url != path.as_uri() and trouble.append(request.url)
        )
        page.goto(path.as_uri())
        page.wait_for_function(f"() => ({DRAWN})().every(count => count > 0)")
        assert page.locator(".chart").count() >= 2
        assert page.evaluate("() => document.documentElement.scrollWidth") <= width
        return page

    yield open_page
    for context in browser.contexts:
        context.close()
    assert trouble == []


@pytest.mark.parametrize(
    ("name", "overrides", "width", "present", "absent"),
    [
        (
            "recsim-miami",
            {"time.end": "2021-08-13"},
            1200,
            {"Heating and cooling", "Indoor temperature"},
            "Schedule",
        ),
        ("pleiad-tlou", {}, 390, {"Schedule", "Discomfort"}, "Indoor temperature"),
    ],
)
def test_a_report(visit, tmp_path, name, overrides, width, present, absent):
    results = cosim.run(shipped_scenarios()[name], tmp_path / "out", overrides=overrides, fuse=True)
    page = visit(results.folder / "report.html", width)
    summary = json.loads((results.folder / "summary.json").read_text())["community"]
    tiles = {
        tile.get_attribute("data-kpi"): tile.locator("dd").inner_text()
        for tile in page.locator("[data-kpi]").all()
    }
    assert tiles.keys() >= {"cost", "consumption_kwh", "peak_import_kw", "discomfort"}
    for kpi, text in tiles.items():
        number = float(text.split()[0].replace(",", "")) / (100 if "%" in text else 1)
        assert number == pytest.approx(summary[kpi], rel=1e-3, abs=0.005)
    titles = set(page.locator("h2").all_inner_texts())
    assert (
        titles
        >= {"Electrical balance", "Energy flows", "Cost", "Prices", "State of charge", "Wiring"}
        | present
    )
    assert absent not in titles
    bills = page.locator("section", has_text="Members' bills")
    for descending in (False, True):
        bills.locator("th").nth(1).click()
        names = bills.locator("td:first-child").all_inner_texts()
        assert names == list(results.kpis["cost"].sort_values(ascending=not descending).index)


def test_a_comparison_and_names_that_look_like_markup(visit, cli, tmp_path):
    names = ["<script>alert(1)</script>", "=1+1", "../x", "</script><img src=x onerror=alert(1)>"]
    changes = {
        "members": names,
        "name": "<b>street</b>",
        "currency": "<i>",
        "time.end": "2021-05-13",
    }
    for out, price in (("a", 0.2), ("b", 0.3)):
        more = {"components.tariff.buy": price, "components.roof.peak_power": "3 kW"}
        results = cosim.run(
            shipped_scenarios()["tangram-day"], out, overrides=changes | more, fuse=True
        )
    page = visit(results.folder / "report.html")
    assert page.locator("h1").inner_text() == "<b>street</b>"
    assert (
        page.locator("section", has_text="Members' bills")
        .locator("td:first-child")
        .all_inner_texts()
        == names
    )
    assert set(
        page.locator("section", has_text="Schedule").locator(".ytick").all_text_contents()
    ) == set(names)
    status, output, _ = cli("compare", "a", "b")
    page = visit(tmp_path / "comparison.html")
    difference = f"{results.community['cost'] - cosim.load_results('a').community['cost']:+.3f}"
    assert status == 0 and difference in output
    assert difference in page.locator("tr", has_text="Cost,").first.inner_text()
    bills = page.locator("section", has_text="Members' bills")
    assert bills.locator(".xtick").all_text_contents() == names
    assert bills.locator(".bars path").count() == 2 * len(names)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b", "comparison.html"]
