"""The page in headless Chromium, on a desktop's width and a phone's."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from pages import SUNLIT, hazy, report, scene
from scenes import HYPER, LANDSAT

CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not installed")

WIDTHS = (1280, 360)
RGB = np.array([470.0, 550, 640])
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
)
# The report runs no script, so a page around it does the measuring.
MEASURE = """<pre></pre><script>
onload = () => document.querySelector("pre").textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(
  ({contentDocument: page, contentWindow: view}) => {
    const all = selector => [...page.querySelectorAll(selector)], box = one => one.getBoundingClientRect();
    return {
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      broken: all("img").filter(image => !image.naturalWidth).length,
      fetched: view.performance.getEntriesByType("resource").length,
      verdict: page.querySelector("#verdict h2").innerText,
      verdictEnd: box(page.querySelector("#verdict")).bottom,
      pictures: all("#pictures img").map(box),
      plots: all(".plot img").map(box),
      maps: all("#maps .picture").map(box),
      grounds: all(".ground").map(one => view.getComputedStyle(one).backgroundImage.slice(0, 15)),
    };
  }));
</script>"""


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    root = tmp_path_factory.mktemp("browser")
    scenes = {
        "hyperspectral": (scene(HYPER), HYPER, *SUNLIT),
        "rgb": (scene(RGB), RGB),
        "poor": (scene(LANDSAT, 12, 12), LANDSAT, "--units", "dn"),
        "strip": (scene(LANDSAT, 3000, 20), LANDSAT),
        "hazy": (hazy(LANDSAT), LANDSAT, "--haze", "variable"),
    }
    for name, arguments in scenes.items():
        (root / name).mkdir()
        report(root / name, *arguments, name=f"{'long_name_' * 8}.hdr")
    cases = [(name, width) for name in scenes for width in WIDTHS]
    frames = (f'<iframe src="{name}/report.html" width="{width}" height="800"></iframe>' for name, width in cases)
    (root / "all.html").write_text("<!DOCTYPE html>" + "".join(frames) + MEASURE)
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    call = [CHROMIUM, *FLAGS.split(), *as_root, f"--user-data-dir={root / 'profile'}", (root / "all.html").as_uri()]
    shown = subprocess.run(call, capture_output=True, encoding="utf-8", check=True, timeout=180).stdout
    return dict(zip(cases, json.loads(html.unescape(re.search("<pre>(.*?)</pre>", shown)[1])), strict=True))


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("name", ["hyperspectral", "rgb", "poor", "strip", "hazy"])
def test_all_is_shown_offline_and_within_the_window(measured, name, width):
    page = measured[name, width]
    assert (page["overflow"], page["broken"], page["fetched"]) == (0, 0, 0)
    assert page["verdictEnd"] < 600
    before, after = page["pictures"]
    assert (before["width"], before["height"]) == pytest.approx((after["width"], after["height"]), abs=1)
    assert before["height"] > 20
    assert len(page["plots"]) >= 7
    assert min(plot["width"] for plot in page["plots"]) >= 300
    assert set(page["grounds"]) == {'url("data:image'}
    for one in page["maps"]:
        assert one["width"] / one["height"] == pytest.approx(before["width"] / before["height"], rel=0.02)


def test_a_desktops_first_screen_holds_the_verdict_and_both_pictures(measured):
    assert measured["poor", 1280]["verdict"].split() == ["Verdict", "poor"]
    assert max(picture["bottom"] for picture in measured["hyperspectral", 1280]["pictures"]) < 800
