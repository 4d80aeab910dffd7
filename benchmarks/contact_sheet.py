"""Contact sheets of the first screens that typed models get, to be judged by eye.

    python -m benchmarks.contact_sheet [LIST ...] [--only WORD ...] [--out FOLDER]

A list has a line `Title: equations` for each model, with `;` between the equations. Without one,
those in benchmarks/typed are drawn. The table has the time to read and frame each model, over the
time of its first picture.
"""

import argparse
import time
from base64 import b64encode
from html import escape
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.common import chromium, fresh_server, print_table
from benchmarks.typed_models import LISTS, link_of, listed_models
from components.replies import replies
from components.replies.cache import ReplyCache
from components.state.link import read_link

SCREEN = {"width": 1366, "height": 768}
COLUMNS, ROWS, WIDTH = 2, 3, 990


def timing(text: str) -> list[str]:
    began = time.perf_counter()
    _, problems = read_link(link_of(text))
    framed = time.perf_counter()
    replies.picture(ReplyCache(1), link_of(text), [])
    ratio = (framed - began) / (time.perf_counter() - framed)
    return [f"{framed - began:.2f}", f"{ratio:.1f}", " ".join(problems.values())]


def first_screen(page: Page, address: str) -> str:
    page.goto(address)
    page.wait_for_selector("body[data-shown]:not(.busy)", state="attached")
    while page.evaluate("() => Channel.all.some((channel) => channel.waiting)"):
        page.wait_for_timeout(50)
    page.wait_for_timeout(300)
    return b64encode(page.screenshot()).decode()


def save_sheet(page: Page, screens: dict[str, str], path: Path) -> None:
    cell = "<div><b>{}</b><br><img width={} src='data:image/png;base64,{}'></div>"
    cells = "".join(cell.format(escape(title), WIDTH, image) for title, image in screens.items())
    grid = f"display:grid;grid-template-columns:repeat({COLUMNS},{WIDTH}px);gap:4px;margin:4px"
    page.set_content(f"<body style='{grid};font:16px sans-serif'>{cells}")
    page.screenshot(path=path, full_page=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Contact sheets of typed models' first screens.")
    parser.add_argument("lists", nargs="*", type=Path, default=sorted(LISTS.glob("*.txt")))
    parser.add_argument("--only", nargs="+", default=[""], help="words in the titles to draw")
    parser.add_argument("--out", type=Path, default=Path("contact-sheets"))
    given = parser.parse_args()
    models = {
        title: text
        for path in given.lists
        for title, text in listed_models(path).items()
        if any(word in title for word in given.only)
    }
    rows = ([title, *timing(text)] for title, text in models.items())
    print_table(["Model", "Framing, s", "Over the first picture", "Refused"], rows)
    given.out.mkdir(parents=True, exist_ok=True)
    with fresh_server() as (address, _), sync_playwright() as playwright:
        browser = chromium(playwright)
        page, sheet = browser.new_page(viewport=SCREEN), browser.new_page()
        for number, first in enumerate(range(0, len(models), COLUMNS * ROWS), 1):
            titles = list(models)[first : first + COLUMNS * ROWS]
            screens = {
                one: first_screen(page, f"{address}?{link_of(models[one])}") for one in titles
            }
            save_sheet(sheet, screens, given.out / f"sheet-{number:02}.png")
    print(f"The sheets are in {given.out}.")


if __name__ == "__main__":
    main()
