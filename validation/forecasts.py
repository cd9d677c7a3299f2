"""Austria's COVID-19, forecast every Monday from earlier weeks alone, beside the European hub.

Set POPULACE_REFERENCE_DATA to the folder that holds forecast-hubs.
"""

import argparse
import datetime
import os
import tempfile
import time
from pathlib import Path

import polars as pl

import populace

YEARS = (
    (datetime.date(2021, 3, 8), datetime.date(2022, 3, 1)),
    (datetime.date(2022, 3, 7), datetime.date(2023, 2, 1)),
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only show that it runs")
    quick = parser.parse_args().quick
    hub = Path(os.environ["POPULACE_REFERENCE_DATA"], "forecast-hubs")
    truth = [hub / f"truth_JHU-Incident_{name}.csv.gz" for name in ("Cases", "Deaths")]
    baseline, ensemble = (hub / f"EuroCOVIDhub-{it}-AT.csv.gz" for it in ("baseline", "ensemble"))
    for start, end in YEARS[: 1 if quick else None]:
        mondays = pl.date_range(start, end, "1w", eager=True).to_list()[: 1 if quick else None]
        with tempfile.TemporaryDirectory() as folder:
            ours, began = Path(folder, "forecasts.csv"), time.process_time()
            populace.forecast(truth, dates=mondays, locations="AT", leading="inc case", out=ours)
            each = (time.process_time() - began) / len(mondays)
            print(f"{start} to {end}: {len(mondays)} origins, {each:.2f} s each")
            for name, file in (("Populace", ours), ("the hub's ensemble", ensemble)):
                scores = populace.score(file, truth=truth, baseline=baseline, start=start, end=end)
                for row in scores.filter(pl.col("horizon").is_null()).to_dicts():
                    covered = ", ".join(f"{row[f'coverage_{it}']:.0%}" for it in (50, 80, 95))
                    print(
                        f"  {name}, {row['target']}: {row['relative_wis']:.2f} of the baseline in "
                        f"{row['forecasts']} forecasts; 50, 80 and 95% intervals cover {covered}",
                        flush=True,
                    )


if __name__ == "__main__":
    main()
