"""Draws the manual's pictures again: `python docs/draw_pictures.py [GUIDE ...]`.

It follows each guide in an empty folder, and photographs a chart of a page that the guide made.
It needs the extras `rl` and `dev`, and Chromium on the PATH.
"""

import contextlib
import shutil
import sys
import tempfile
from pathlib import Path

from follow_page import follow
from playwright.sync_api import sync_playwright

GUIDES = Path(__file__).resolve().parent / "guides"
# For each guide: the picture's name, the page, and the heading above the chart.
PICTURES = {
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


def photograph(name, path, heading):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        page = browser.new_page(viewport={"width": 900, "height": 400})
        page.goto(Path(path).resolve().as_uri())
        title = page.get_by_role("heading", name=heading, exact=True)
        part = page.locator("section", has=title) if heading else page
        part.locator(".js-plotly-plot").first.screenshot(path=GUIDES / f"{name}.png")
        browser.close()


if __name__ == "__main__":
    for guide in sys.argv[1:] or PICTURES:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            follow(GUIDES / f"{guide}.md")
            for picture in PICTURES[guide]:
                photograph(*picture)
