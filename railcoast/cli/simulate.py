"""The commands of the simulator."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from railcoast.pipeline.errors import InputError
from railcoast.pipeline.workers.tuning import import_dataframely_without_sql

if TYPE_CHECKING:
    from railcoast.pipeline.simulate.results import Simulation

app = typer.Typer()


def _option(text: str, metavar: str, panel: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel)


OUT = _option("Folder for the tables and report.html.", "DIR")
RAW = "Writing a raw folder"

Track = Annotated[Path, _option("Track table, railtoolkit path or TTOBench track.", "FILE")]
Train = Annotated[str, _option("Rolling-stock table, railtoolkit or TTOBench train, or VIRM4 to VIRM10.", "FILE")]
Drivers = Annotated[str | None, _option("driver_types.parquet, a TOML file, or fastest, uzi or ertms.", "FILE")]
Route = Annotated[str | None, _option("Where a file holds several. Default: the track file's name.", "NAME")]
Consist = Annotated[str | None, _option("Where the train file holds several. Default: the first.", "NAME")]
Resistance = Annotated[Path | None, _option("resistance.parquet, to replace the train's own formula.", "FILE")]
PointMass = Annotated[bool, typer.Option("--point-mass", help="The gradient acts at the head, and there is no jerk.")]
HeadWind = Annotated[float, _option("Negative for a tail wind.", "KM/H")]
Load = Annotated[float, _option("Load on top of the mass in the train file.", "TONNES")]


@app.command()
def simulate(
    track: Track,
    train: Train,
    out: Annotated[Path | None, OUT] = None,
    drivers: Drivers = None,
    runs: Annotated[int | None, _option("Default: 1, or 1000 with drivers; 16 a day in a raw folder.", "N")] = None,
    seed: Annotated[int, _option("The same seed gives the same runs.", "N")] = 0,
    point_mass: PointMass = False,
    route: Route = None,
    consist: Consist = None,
    resistance: Resistance = None,
    head_wind: HeadWind = 0,
    load: Load = 0,
    delay: Annotated[float | None, _option("Departure delay of every run. Default: drawn.", "SECONDS")] = None,
    running_time: Annotated[float | None, _option("Planned time, for coasting on the allowance.", "SECONDS")] = None,
    raw_out: Annotated[
        Path | None, _option("Write GPS and reference files instead of --out.", "DIR", panel=RAW)
    ] = None,
    recording: Annotated[Path | None, _option("TOML file on noise, tunnels and hindrance.", "FILE", panel=RAW)] = None,
    days: Annotated[int, _option("Days of traffic.", "N", panel=RAW)] = 1,
    copies: Annotated[int, _option("Copies of the track, each with two routes.", "N", panel=RAW)] = 1,
    truth_out: Annotated[Path | None, _option("Also write what really happened.", "DIR", panel=RAW)] = None,
) -> None:
    """Drive a train over a track: the fastest run, or many runs by a population of drivers."""
    import_dataframely_without_sql()
    from railcoast.pipeline.simulate import tools

    if raw_out:
        given = {"--out": out, "--point-mass": point_mass, "--resistance": resistance, "--head-wind": head_wind}
        given |= {"--load": load, "--delay": delay is not None, "--running-time": running_time is not None}
        _refuse(given, "does not apply with --raw-out", "Leave it out; the drivers file sets the conditions")
        fixes = tools.generate(
            track,
            train,
            drivers,
            raw_out,
            recording=recording,
            days=days,
            runs=runs,
            copies=copies,
            seed=seed,
            route=route,
            consist=consist,
            truth=truth_out,
        )
        print(f"Generated {fixes:,} fixes in {raw_out}")
        return
    given = {"--recording": recording, "--days": days != 1, "--copies": copies != 1, "--truth-out": truth_out}
    _refuse(given, "only applies to a raw folder", "Give --raw-out DIR")
    if out is None:
        raise InputError("--out", "the option is missing", "Give --out DIR for tables, or --raw-out DIR for GPS")
    result = tools.simulate(
        track,
        train,
        drivers,
        runs=runs,
        seed=seed,
        point_mass=point_mass,
        route=route,
        consist=consist,
        resistance=resistance,
        head_wind_kmh=head_wind,
        load_t=load,
        departure_delay_s=delay,
        running_time_s=running_time,
    )
    _deliver(result, out)


@app.command()
def advise(
    track: Track,
    train: Train,
    running_time: Annotated[float, _option("The planned running time.", "SECONDS")],
    out: Annotated[Path, OUT],
    drivers: Drivers = None,
    point_mass: PointMass = False,
    route: Route = None,
    consist: Consist = None,
    resistance: Resistance = None,
    head_wind: HeadWind = 0,
    load: Load = 0,
) -> None:
    """Find the cruising speed and coasting points that use least energy, and compare with given drivers."""
    import_dataframely_without_sql()
    from railcoast.pipeline.simulate import tools

    result = tools.advise(
        track,
        train,
        running_time,
        drivers,
        point_mass=point_mass,
        route=route,
        consist=consist,
        resistance=resistance,
        head_wind_kmh=head_wind,
        load_t=load,
    )
    _deliver(result, out)


def _refuse(options: dict[str, Any], cause: str, remedy: str) -> None:
    for name in filter(options.get, options):
        raise InputError(name, f"the option {cause}", remedy)


def _deliver(result: "Simulation", out: Path) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    from railcoast.pipeline.simulate.summary import WORDY, findings, overview

    result.write(out)
    console = Console(markup=False, emoji=False, highlight=False)
    if (table := overview(result)) is not None:
        # Headings of figures wrap, which leaves the words the rest of the line.
        columns = (Column(name, overflow="fold", max_width=None if name in WORDY else 8) for name in table.columns)
        shown = Table(*columns, box=None, pad_edge=False)
        for row in table.fill_null("–").rows():
            shown.add_row(*row)
        console.print(shown, "")
    for line in (*findings(result), *result.assumed, f"Tables and report.html are in {out}"):
        console.print(line, soft_wrap=True)
