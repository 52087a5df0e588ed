"""The time and memory that `check --out` takes for a year of hourly readings, by the number of meters."""

import argparse
import csv
import os
import random
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.findings import YEAR
from benchmarks.meter import script
from benchmarks.readings import Fault, Plant, write_readings

_COMMAND = "check network.csv --nodes nodes.csv --counts readings.csv --open-ends --out year"


def measured(folder: Path) -> tuple[float, float, float]:
    """Seconds until the first interval's line and until the end, and the peak of resident megabytes."""
    began_s = time.perf_counter()
    command = [script("wblaunch"), *_COMMAND.split()]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        process.stdout.readline()
        first_s = time.perf_counter() - began_s
        process.stdout.read()
        _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        raise SystemExit(f"wblaunch {_COMMAND} failed")
    return first_s, time.perf_counter() - began_s, usage.ru_maxrss * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=YEAR)
    parser.add_argument("--meters", type=int, nargs="+", default=[20, 200])
    parser.add_argument("--blank", type=float, default=0.05, help="the share of readings that are missing")
    options = parser.parse_args()
    print("| meters | readings | first line | all | for each reading | peak memory | findings |")
    print("| --- " * 7 + "|")
    for meters in options.meters:
        chance, hours = random.Random(meters), options.hours
        plant = Plant.drawn("tanks", chance, is_percent=True, zones=meters // 2)
        leak = Fault("leak", plant.closed[-2], hours // 2, hours, 12)
        faults = [Fault("meter", f"M{meters // 2 - 1}", hours // 4, hours, 0.04), leak]
        with tempfile.TemporaryDirectory() as name:
            write_readings(
                folder := Path(name), plant, hours, faults, chance, blank=options.blank, dropped=0.001
            )
            first_s, all_s, peak_mb = measured(folder)
            rows = csv.DictReader((folder / "year/findings.csv").read_text("utf-8").splitlines())
            found = ", ".join(f"{row['kind']} {row['name']}" for row in rows)
        readings = hours * (meters + len(plant.tanks))
        cells = f"{first_s:.1f} s | {all_s:.0f} s | {1e6 * all_s / readings:.0f} µs | {peak_mb:.0f} MB"
        print(f"| {meters} | {readings:,} | {cells} | {found} |", flush=True)


if __name__ == "__main__":
    main()
