"""Settings for the questions that the report answers."""

from datetime import date

from pydantic import Field, field_validator

from railcoast.pipeline.settings.section import SettingsSection

TILE_PLACES = ("{z}", "{x}", "{y}")


class ReportSettings(SettingsSection):
    """What the report compares and shows."""

    changes: dict[str, date] = Field(default={}, max_length=20)
    """Named dates to compare before and after, such as `{ Training = 2024-03-08 }`. The date itself counts as after."""

    change_days: int = Field(default=91, ge=3, le=3660)
    """The days compared on each side of such a date, at most. A side also ends at the nearest other date."""

    groups: tuple[str, ...] = ("train_id", "vehicle_id")
    """The groups that the report shows: `train_id`, `vehicle_id` and any of `input.labels`. Labels that are not named
    here stay out of the report and its downloads, because a label such as a driver's id is personal data."""

    group_min_runs: int = Field(default=20, ge=10)
    """Fewest runs for a figure of one train number, vehicle or label."""

    overspeed_kmh: float = Field(default=5, ge=0, le=100)
    """A run is counted as too fast if it exceeds a surveyed limit by more than this, in km/h."""

    base_map_url: str | None = None
    """Address of map tiles, with `{z}`, `{x}` and `{y}` in it. The map then has a button that loads them."""

    base_map_credit: str = ""
    """The attribution that the provider of the tiles requires, shown under the map."""

    generated: bool | None = None
    """Whether every page says that the data is generated. Unset, it does so if the raw folder's `README.md` starts
    with the word "Generated"."""

    @field_validator("base_map_url")
    @classmethod
    def _names_a_tile(cls, url: str | None) -> str | None:
        if url is not None and not all(place in url for place in TILE_PLACES):
            raise ValueError("the address needs {z}, {x} and {y}, as in https://tiles.example.org/{z}/{x}/{y}.png")
        return url
