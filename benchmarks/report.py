"""What the report adds to a run, how large it is, and how smoothly its maps play.

The two runs by municipality need POPULACE_REFERENCE_DATA, and the frame rates Chromium on PATH.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RUN = ["run", "Austria", "--start", "2000", "--end", "2050", "--overwrite"]
SAVE = """
import json, resource, sys, time
import populace

def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3

results = populace.run(populace.Scenario(**json.loads(sys.argv[1])), out=sys.argv[2], report=False)
before, began = peak(), time.perf_counter()
from populace.api import reporting
open(f"{sys.argv[2]}/report.html", "w", encoding="utf-8").write(reporting.page(results))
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


def process(folder, *arguments):
    """Seconds and peak bytes."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "populace", *arguments]
    child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return time.perf_counter() - began, usage.ru_maxrss * 1024


def national(folder):
    def seconds_and_peak(*flags):
        return min(process(folder, *RUN, *flags) for _ in range(2))

    process(folder, *RUN, "--no-report", "--scale", "0.001")  # Compiles.
    plain, plain_peak = seconds_and_peak("--no-report")
    os.environ["XDG_CACHE_HOME"] = f"{folder}/cache"
    first, _ = process(folder, *RUN)
    whole, peak = seconds_and_peak()
    size = Path(folder, "results", "report.html").stat().st_size
    print(
        f"national: {plain:.1f} s without the report, {whole:.1f} s with it, {first:.1f} s when it "
        f"first bundles Vega; peak {plain_peak / 1e6:.0f} and {peak / 1e6:.0f} MB; "
        f"page {size / 1e6:.1f} MB"
    )


def municipal(folder, data):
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
    for label, keys, figure in (
        ("2,117 municipalities, 30 years", {"end": 2050}, "regions"),
        ("2,117 municipalities, an epidemic of 180 days", epidemic, "influenza-map"),
    ):
        out = Path(folder, figure)
        printed = subprocess.check_output(
            [sys.executable, "-c", SAVE, json.dumps(common | keys), out]
        )
        seconds, before, after = json.loads(printed)
        size = (out / "report.html").stat().st_size
        print(
            f"{label}: {seconds:.1f} s; peak {before:,.0f} MB before and {after:,.0f} MB after; "
            f"page {size / 1e6:.1f} MB{playing(out / 'report.html', figure)}"
        )


def playing(path, figure):
    if not (chromium := shutil.which("chromium")):
        return ""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = browser.new_context(offline=True).new_page()
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]", timeout=300_000)
        ready = page.evaluate("performance.now()") / 1000
        times = page.evaluate(FRAMES, figure)
    return (
        f"; all drawn after {ready:.1f} s; {len(times)} dates, in a median of "
        f"{times[len(times) // 2]:.0f} ms and at most {times[-1]:.0f} ms, without a graphics card"
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        national(folder)
        if data := os.environ.get("POPULACE_REFERENCE_DATA"):
            municipal(folder, Path(data).resolve())


if __name__ == "__main__":
    main()
