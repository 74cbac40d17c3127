"""The column names of position files that work unmapped, in English and Dutch. Case and punctuation do not matter."""

from functools import lru_cache

from railcoast.pipeline.readers.sheet import Sheet, Wanted, plain_name
from railcoast.pipeline.settings.input import InputSettings

_IN_DEGREES = ("{}", "geo_{}", "gps_{}", "{}_deg", "{}_degrees", "{}_graden", "{}_wgs84")
LAT = tuple(form.format(name) for name in ("lat", "latitude", "breedtegraad", "breedte") for form in _IN_DEGREES)
LON = tuple(
    form.format(name) for name in ("lon", "longitude", "lng", "long", "lengtegraad", "lengte") for form in _IN_DEGREES
)
TRAIN = (
    *("train_id", "train_number", "train_no", "train_nr", "train", "treinnummer", "treinnr", "trein_id", "trein"),
    *("ritnummer", "rit", "headcode", "train_code", "trip_number", "journey_id", "trip_id", "trip"),
    *("zugnummer", "zugnr", "numero_train", "num_train"),
)
LINE = (
    "line",
    "line_id",
    "line_ref",
    "line_name",
    "route_id",
    "commuter_line_id",
    "lijn",
    "treinserie",
    "linie",
    "ligne",
)
CONSIST = ("consist", "train_type", "rolling_stock", "materieel", "materieeltype", "samenstelling", "treintype")
DATE = ("date", "datum", "gps_date", "utc_date", "date_utc", "day", "dag")

_TIME = (
    *("vehicle_timestamp", "gps_datum_tijd", "gps_time", "time_utc", "utc_time", "timestamp_utc", "datetime_utc"),
    *("tijd_utc", "utc", "timestamp", "datetime", "time", "tijdstip", "datum_tijd", "tijdstempel", "tijd"),
    *("local_time", "recorded_at", "epoch", "unix_time", "timestamp_ms", "time_ms", "ts"),
    *("time_gmt", "time_local", "time_s", "timestamp_s", "epoch_s", "epoch_ms", "gps_timestamp", "gps_tijd"),
    *("event_timestamp", "location_recorded_at_time", "recorded_at_time"),
)
_UNIT = (
    *("unit_id", "vehicle_id", "vehicle_vehicle_id", "vehicle_number", "vehicle", "unit_number", "unit", "device_id"),
    *("materieeldeelnummer", "materieelnummer", "treinstel", "treinstelnummer", "voertuig", "voertuignummer"),
    "vehicle_ref",
)
_ALTITUDE = ("altitude_m", "altitude", "alt", "elevation_m", "elevation", "ele", "height_m", "hoogte_m", "hoogte")
_SPEED = ("speed", "snelheid", "velocity", "gps_speed", "vehicle_speed", "v")
_SPEED_SUFFIXES = {
    "m/s": ("ms", "mps", "m_per_s"),
    "km/h": ("kmh", "kmu", "kph", "kmph", "km_per_h", "km_per_uur"),
    "mph": ("mph",),
    "knots": ("kn", "knots"),
}
_SPEED_UNITS = {
    plain_name(name + suffix): unit for unit, ends in _SPEED_SUFFIXES.items() for name in _SPEED for suffix in ends
}


def _hemisphere_names(own: tuple[str, ...], *axes: str) -> tuple[str, ...]:
    ends = ("hemisphere", "hem", "hemi", "dir", "direction", "ref", "indicator", own[0])
    return (*own, *(f"{prefix}{axis}_{end}" for prefix in ("", "gps_") for axis in axes for end in ends))


_NAMES = {
    "train_id": (*TRAIN, "vehicle_trip_trip_id", "trip_trip_id"),
    "unit_id": _UNIT,
    "unit_label": ("vehicle_label", "vehicle_vehicle_label"),
    "entity_id": ("entity_id",),
    "trip_start": ("trip_start_time", "vehicle_trip_start_time"),
    "direction": ("trip_direction_id", "vehicle_trip_direction_id"),
    "id": ("id",),
    "route_id": ("route_id", "vehicle_trip_route_id", "trip_route_id"),
    "line": tuple(name for name in LINE if name != "route_id"),
    "stop_id": ("stop_id", "vehicle_stop_id"),
    "time": _TIME,
    "date": DATE,
    "zone": ("timezone", "tz", "tijdzone"),
    "feed_time": ("feed_timestamp", "header_timestamp"),
    "lat": (*LAT, "vehicle_position_latitude", "position_latitude"),
    "lon": (*LON, "vehicle_position_longitude", "position_longitude"),
    "north_south": _hemisphere_names(("n_s", "ns_indicator", "north_south"), "lat", "latitude"),
    "east_west": _hemisphere_names(("e_w", "ew_indicator", "east_west"), "lon", "long", "lng", "longitude"),
    "speed": (*_SPEED_UNITS, *_SPEED, "vehicle_position_speed", "position_speed"),
    "accel_ms2": ("accel_ms2", "acceleration_ms2", "acceleration", "accel", "versnelling_ms2", "versnelling"),
    "consist": CONSIST,
    "delay_s": ("delay_s", "delay_seconds", "delay_sec", "vertraging_s", "vertraging_sec"),
    "delay_min": ("delay_min", "delay_minutes", "vertraging_min", "vertraging_minuten"),
    "altitude_m": _ALTITUDE,
}
NUMBERS = ("lat", "lon", "speed", "accel_ms2", "delay_s", "delay_min", "altitude_m")
SMALL = ("lat", "lon", "speed", "accel_ms2")
_FEED_MARKS = ("vehicletimestamp", "feedtimestamp", "positionspeed", "currentstatus", "currentstopsequence")


@lru_cache(maxsize=8)
def position_columns(settings: InputSettings) -> Wanted:
    mapped = settings.columns.model_dump(exclude_none=True)
    taken = set(map(plain_name, mapped.values()))
    names = {role: [name for name in usual if plain_name(name) not in taken] for role, usual in _NAMES.items()}
    for role, name in mapped.items():
        names[role].insert(0, name)
    names |= {f"label {label}": [label] for label in settings.labels}
    return Wanted(names, required=("lat", "lon"), numeric=NUMBERS, encoding=settings.encoding)


@lru_cache(maxsize=64)
def label_column(label: str) -> Wanted:
    """Looked up by itself, since a label may be a column that also plays another role."""
    return Wanted({label: [label]}, required=())


def stated_unit(speed_column: str, sheet: Sheet, settings: InputSettings) -> str | None:
    """The speed's unit by the user's mapping, the column's name, the format, or the feed that the columns came from."""
    mapped = settings.columns.speed
    if mapped and settings.speed_unit and plain_name(speed_column).endswith(plain_name(mapped)):
        return settings.speed_unit
    if unit := _SPEED_UNITS.get(plain_name(speed_column.rpartition(".")[2])) or sheet.speed_unit:
        return unit
    names = list(map(plain_name, sheet.cells.columns))
    if any(name.endswith(_FEED_MARKS) for name in names):
        return "m/s"
    is_digitraffic = all(any(name.endswith(key) for name in names) for key in ("trainnumber", "departuredate"))
    return "km/h" if is_digitraffic else None
