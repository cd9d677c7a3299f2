"""What the report adds to a run, how large it is, and how smoothly its maps play.

The frame rates need Chromium on PATH.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import heading, reference_data, row

SAVE = """
import json, resource, sys, time
import populace

def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3

results = populace.run(populace.Scenario(**json.loads(sys.argv[1])), out=sys.argv[2], report=False)
before, began = peak(), time.perf_counter()
from populace.api import pages
open(f"{sys.argv[2]}/report.html", "w", encoding="utf-8").write(pages.page(results))
print(json.dumps([time.perf_counter() - began, before, peak()]))
"""
FRAMES = """async (id) => {
  const slider = document.querySelector(`#${id} .player input`);
  document.getElementById(id).scrollIntoView();
  const times = [];
  for (let frame = 0; frame <= slider.max; frame++) {
    const began = performance.now();
    slider.value = frame;
    slider.dispatchEvent(new Event("input"));
    await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
    times.push(performance.now() - began);
  }
  return times.sort((one, other) => one - other);
}"""


def municipal(data):
    towns = data / "austria-municipalities"
    common = {
        "start": 2020,
        "demography": {"country": "Austria", "data": [str(data / "austria"), str(towns)]},
        "geography": {
            "boundaries": str(towns / "municipalities.geojson"),
            "code_property": "iso",
            "facilities": [{"name": "hospital", "file": str(towns / "hospitals.csv")}],
        },
    }
    epidemic = {
        "end": "2020-06-29",
        "society": {},
        "diseases": [{"name": "influenza", "r0": 1.7, "seeds": [{"count": 50}]}],
        "epidemics": {"region_level": 3},
    }
    return [
        ("2,117 municipalities, 30 years", common | {"end": 2050}, "regions"),
        ("an epidemic of 180 days on them", common | epidemic, "influenza-map"),
    ]


def playing(path, figure):
    if not figure or not (chromium := shutil.which("chromium")):
        return ""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = browser.new_context(offline=True).new_page()
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]", timeout=300_000)
        times = page.evaluate(FRAMES, figure)
    return f"{times[len(times) // 2]:.0f} ms"


def main(*, quick):
    national = {"start": 2000, "end": 2050, "demography": {"country": "Austria"}}
    cases = [("national, 50 years", national | {"scale": 0.001 if quick else 1}, None)]
    if not quick and (data := reference_data()):
        cases += municipal(data)
    heading(
        "Austria", "Page", "Adds to the run", "Adds to peak memory", "One date of a map, median"
    )
    for label, keys, figure in cases:
        with tempfile.TemporaryDirectory() as folder:
            page = Path(folder, "results", "report.html")
            command = [sys.executable, "-c", SAVE, json.dumps(keys), page.parent]
            seconds, before, after = json.loads(subprocess.check_output(command))
            size, added = f"{page.stat().st_size / 1e6:.1f} MB", f"{after - before:,.0f} MB"
            row(label, size, f"{seconds:.1f} s", added, playing(page, figure))
