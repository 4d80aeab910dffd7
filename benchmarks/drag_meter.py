"""Measure how closely the phase plane follows a dragged slider.

    python -m benchmarks.drag_meter http://127.0.0.1:8050/ --param alpha --rtt 60

Drags the slider towards its far end with real pointer events, 60 a second, and
counts the different pictures that the phase plane shows meanwhile. It reads
the SVG paths and canvas pixels, so it needs no help from the page beyond the
selectors in docs/interfaces.md. Needs `playwright` and a `chromium` on PATH.
"""

import argparse
import asyncio
import json
import shutil
import time
from itertools import pairwise
from typing import Any
from urllib.parse import urlsplit

from playwright.async_api import CDPSession, Page, async_playwright

from benchmarks.common import QUIET_BROWSER

WATCH = """([plotSelector, thumbSelector]) => {
  const probe = new OffscreenCanvas(64, 64).getContext('2d', {willReadFrequently: true});
  const picture = () => {
    const plot = document.querySelector(plotSelector);
    let hash = 0;
    for (const path of plot.querySelectorAll('.scatterlayer path')) {
      const text = (path.getAttribute('d') || '') + (path.getAttribute('transform') || '');
      for (let i = 0; i < text.length; i += 7) hash = (hash * 31 + text.charCodeAt(i)) | 0;
    }
    for (const canvas of plot.querySelectorAll('canvas')) {
      if (!canvas.width || !canvas.checkVisibility({visibilityProperty: true})) continue;
      probe.clearRect(0, 0, 64, 64);
      probe.drawImage(canvas, 0, 0, 64, 64);
      for (const pixel of new Int32Array(probe.getImageData(0, 0, 64, 64).data.buffer))
        hash = (hash * 31 + pixel) | 0;
    }
    return hash;
  };
  const value = () => {
    const thumb = document.querySelector(thumbSelector);
    return thumb.getAttribute('aria-valuenow') ?? thumb.value;
  };
  window.dragLog = [];
  (function sample() {
    dragLog.push([performance.now(), value(), picture()]);
    requestAnimationFrame(sample);
  })();
}"""


def change_times(log: list[list[Any]], column: int) -> list[float]:
    """When the given column of the log took a new value."""
    return [now[0] for before, now in pairwise(log) if now[column] != before[column]]


async def drag(
    page: Page, cdp: CDPSession, slider: str, thumb: str, speed: float
) -> tuple[float, float]:
    """Drag from the thumb towards the far end of the track; return the start and end time."""
    await page.locator(thumb).first.scroll_into_view_if_needed()
    knob = await page.locator(thumb).first.bounding_box()
    row = await page.locator(slider).first.bounding_box()
    x, y = knob["x"] + knob["width"] / 2, knob["y"] + knob["height"] / 2
    far = row["x"] + row["width"] * (0.9 if x < row["x"] + row["width"] / 2 else 0.1)
    seconds = abs(far - x) / row["width"] / speed
    await page.mouse.move(x, y)
    await asyncio.sleep(0.2)  # a hand rests on the thumb for a moment before it presses
    await page.mouse.down()
    start = await page.evaluate("performance.now()")
    began, moves = time.monotonic(), []
    while (share := (time.monotonic() - began) / seconds) < 1:
        event = {"type": "mouseMoved", "x": x + share * (far - x), "y": y, "button": "left"}
        moves.append(asyncio.create_task(cdp.send("Input.dispatchMouseEvent", event)))
        await asyncio.sleep(1 / 60)
    await asyncio.gather(*moves)
    end = await page.evaluate("performance.now()")
    await page.mouse.up()
    return start, end


async def measure(
    url: str,
    param: str,
    rtt: float = 60,
    speed: float = 0.6,
    ready: str = "body",
    offline: bool = False,
) -> dict[str, float]:
    slider = f'[data-param="{param}"]'
    thumb = f"{slider} [role=slider], {slider} input[type=range]"
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=QUIET_BROWSER
        )
        page = await browser.new_page(viewport={"width": 1440, "height": 900})
        await page.goto(url)
        await page.wait_for_selector("#phase-plane .scatterlayer path", state="attached")
        await page.wait_for_selector(ready, state="attached", timeout=60_000)
        await asyncio.sleep(2)
        cdp = await page.context.new_cdp_session(page)
        await cdp.send("Network.enable")
        link = {"downloadThroughput": 2.5e6, "uploadThroughput": 1e6}  # 20 and 8 Mbit/s
        await cdp.send(
            "Network.emulateNetworkConditions", {"offline": offline, "latency": rtt, **link}
        )
        sizes = []
        cdp.on("Network.loadingFinished", lambda event: sizes.append(event["encodedDataLength"]))
        await page.evaluate(WATCH, ["#phase-plane", thumb])
        start, end = await drag(page, cdp, slider, thumb, speed)
        await asyncio.sleep(3)
        log = await page.evaluate("dragLog")
        await browser.close()

    values = [t for t in change_times(log, 1) if start < t <= end]
    pictures = change_times(log, 2)
    shown = [t for t in pictures if start < t <= end]
    moments = [start, end]
    if values:
        moments = [values[0], *(t for t in shown if t > values[0]), values[-1]]
    return {
        "pictures_per_s": round(len(shown) / (end - start) * 1000, 1),
        "slider_values_per_s": round(len(values) / (end - start) * 1000, 1),
        "longest_freeze_ms": round(max(b - a for a, b in pairwise(moments))),
        "last_change_after_release_ms": round(max([end, *pictures]) - end),
        "requests": len(sizes),
        "kilobytes": round(sum(sizes) / 1000),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("url")
    parser.add_argument("--param", default="alpha")
    parser.add_argument("--rtt", type=float, default=60, help="added round trip, ms")
    parser.add_argument("--speed", type=float, default=0.6, help="track lengths a second")
    parser.add_argument("--ready", default="body", help="a selector to wait for before the drag")
    args = parser.parse_args()
    if urlsplit(args.url).hostname not in ("127.0.0.1", "localhost", "::1"):
        parser.error("the address must be on this machine")
    print(json.dumps(asyncio.run(measure(args.url, args.param, args.rtt, args.speed, args.ready))))


if __name__ == "__main__":
    main()
