"""Runs per second on the corridor, beside SUMO's where `eclipse-sumo` is installed: `python -m benchmarks.simulator`.

The corridor comes from the test data. Both tools drive the same train over the same limits. SUMO gets
a track for each run and drives all at once, which is its quickest way.
"""

import importlib.util
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

import numpy as np

from benchmarks.product import SHARED, publish, railcoast
from railcoast.pipeline.physics import resistance
from railcoast.pipeline.simulate.files.tracks import read_track
from railcoast.pipeline.simulate.tools import simulate
from railcoast.pipeline.simulate.train import BUILT_IN

RAW = SHARED / "data/corridor/raw"
TRACK, TRAIN = RAW / "tracks/Ddr-Rsd.csv", BUILT_IN["VIRM6"]
RUNS, MANY_RUNS, SUMO_RUNS = 10_000, 100_000, 500


def main() -> None:
    if not RAW.exists():
        sys.exit("This benchmark needs the test data in ../shared/data/corridor.")
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        drivers = publish(RAW, folder / "published") / "driver_types.parquet"
        fastest_s = simulate(TRACK, TRAIN.name, drivers, runs=1).fastest["time_s"][-1]  # also compiles

        started = time.perf_counter()
        simulate(TRACK, TRAIN.name, drivers, runs=RUNS)
        call_s = _show("railcoast, the call with profiles", RUNS, started)

        # Starting the command takes the same time for any number of runs, so its rate depends on that number.
        command_s = {}
        for runs in (RUNS, MANY_RUNS):
            started = time.perf_counter()
            options = ("--track", TRACK, "--train", TRAIN.name, "--drivers", drivers, "--runs", runs)
            railcoast("simulate", *options, "--out", folder / "out", check=True)
            command_s[runs] = _show("railcoast, the whole command", runs, started)

        if not (sumo := importlib.util.find_spec("sumo")) or not sumo.origin:
            print("Install eclipse-sumo to compare with SUMO.")
            return
        sumo_s, sumo_fastest_s = _sumo(Path(sumo.origin).parent / "bin", folder)
        sumo_rate = SUMO_RUNS / sumo_s
        print(f"For {RUNS:,} runs, the call makes {RUNS / call_s / sumo_rate:.0f} times SUMO's runs a second.")
        for runs, seconds in command_s.items():
            print(f"For {runs:,} runs, the whole command makes {runs / seconds / sumo_rate:.0f} times as many.")
        print(f"The fastest run takes {fastest_s:.0f} s here, and {sumo_fastest_s:.0f} s in SUMO without gradients.")


def _show(name: str, runs: int, started: float) -> float:
    seconds = time.perf_counter() - started
    print(f"{name:<34} {runs:>7,} runs in {seconds:5.2f} s, {runs / seconds:>7,.0f} a second")
    return seconds


def _sumo(programs: Path, folder: Path) -> tuple[float, float]:
    """The seconds that SUMO's rail model needs at its default step of 1 s, and the running time that it finds."""
    _, track = read_track(TRACK)
    first = np.flatnonzero(np.diff(track.limit_ms[:-1], prepend=0))
    nodes, edges, trains = [], [], []
    for k in range(SUMO_RUNS):
        for n, x in enumerate([*track.position_m[first], track.length_m]):
            nodes.append(f'<node id="{k}_{n}" x="{x}" y="{20 * k}"/>')
        for n, limit_ms in enumerate(track.limit_ms[first]):
            edges.append(f'<edge id="{k}_{n}" from="{k}_{n}" to="{k}_{n + 1}" speed="{limit_ms}" allow="rail"/>')
        route = " ".join(f"{k}_{n}" for n in range(len(first)))
        at_rest = 'departPos="0" departSpeed="0" arrivalSpeed="0"'
        trains.append(f'<vehicle id="{k}" type="train" depart="0" {at_rest}><route edges="{route}"/></vehicle>')
    speed_ms = np.arange(0, TRAIN.max_speed_ms + 1)
    drag_n = resistance(speed_ms, TRAIN.a_n, TRAIN.b_n_per_ms, TRAIN.c_n_per_ms2)
    tables = {
        "speedTable": speed_ms,
        "tractionTable": TRAIN.effort_n(speed_ms) / 1000,
        "resistanceTable": drag_n / 1000,
    }
    curves = " ".join(f'{name}="{" ".join(map(str, values))}"' for name, values in tables.items())
    kind = f"""
        <vType id="train" vClass="rail" carFollowModel="Rail" trainType="custom" speedDev="0" {curves}
            length="{TRAIN.length_m}" mass="{TRAIN.mass_kg}" massFactor="{TRAIN.rotating}"
            decel="{TRAIN.braking_ms2}" maxSpeed="{TRAIN.max_speed_ms}"/>"""
    for name, elements in {"nodes": nodes, "edges": edges, "routes": [kind, *trains]}.items():
        (folder / f"{name}.xml").write_text(f"<{name}>{''.join(elements)}</{name}>")

    def run(program: str, options: str) -> None:
        command = [programs / program, "--xml-validation", "never", "--no-warnings", *options.split()]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)

    run("netconvert", "-n nodes.xml -e edges.xml -o net.xml --no-internal-links")
    started = time.perf_counter()
    run("sumo", "-n net.xml -r routes.xml --tripinfo-output trips.xml --no-step-log")
    seconds = _show("SUMO, without profiles", SUMO_RUNS, started)
    times_s = [float(trip.attrib["duration"]) for trip in ElementTree.parse(folder / "trips.xml").iter("tripinfo")]
    assert len(times_s) == SUMO_RUNS
    return seconds, min(times_s)


if __name__ == "__main__":
    main()
