"""Draws the manual's pictures again: `python docs/draw_pictures.py [PAGE ...]`.

It follows each page in an empty folder, and takes a screenshot of a report that this made.
It needs the extras `rl` and `dev`, and Chromium on the PATH.
"""

import contextlib
import shutil
import sys
import tempfile
from pathlib import Path

from follow_page import follow
from playwright.sync_api import sync_playwright

DOCS = Path(__file__).resolve().parent
# For each page of the manual: its pictures, each with its report and the heading of its chart.
PICTURES = {
    "index": [("report", "runs/solar-street/report.html", None)],
    "bill-my-home": [("bill-my-home", "runs/flat/report.html", "Bills by month")],
    "does-it-pay": [
        ("does-it-pay", "runs/home-appraisal.html", "Cumulative cash flow"),
        ("value-by-size", "runs/home-size.html", "Value by size"),
    ],
    "share-a-roof": [("share-a-roof", "comparison.html", "Members' bills")],
    "ride-out-an-outage": [("ride-out-an-outage", "runs/storm/report.html", "Electrical balance")],
    "compare-controllers": [("compare-controllers", "comparison.html", "Cost so far")],
    "train-an-agent": [("train-an-agent", "learning.html", None)],
    "couple-a-simulator": [("couple-a-simulator", "runs/wind/report.html", "Electrical balance")],
    "write-a-plugin": [("write-a-plugin", "runs/spin/report.html", "Electrical balance")],
}
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def screenshot(report, heading, picture):
    """Of the chart under `heading`. Without one, of the page down to its second chart."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        page = browser.new_page(viewport={"width": 900, "height": 400})
        page.goto(Path(report).resolve().as_uri())
        if heading:
            title = page.get_by_role("heading", name=heading, exact=True)
            page.locator("section", has=title).locator(".chart").first.screenshot(path=picture)
        else:
            last = page.locator(".js-plotly-plot").all()[:2][-1].bounding_box()
            top = {"x": 0, "y": 0, "width": 900, "height": last["y"] + last["height"] + 20}
            page.screenshot(path=picture, full_page=True, clip=top)
        browser.close()


if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        (source,) = DOCS.glob(f"**/{name}.md")
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            follow(source)
            for picture, report, heading in PICTURES[name]:
                screenshot(report, heading, source.with_name(f"{picture}.png"))
