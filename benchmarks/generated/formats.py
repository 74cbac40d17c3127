"""Fixes written in each format that railcoast reads, and a small static GTFS feed. All follow their specifications.

Each writer takes a frame with `train_id`, `time`, `lat`, `lon` and `speed_kmh`, and returns the file's text or bytes.
"""

import json
from collections.abc import Callable
from functools import reduce
from operator import xor
from typing import Any

import polars as pl
from google.protobuf.json_format import ParseDict
from google.transit.gtfs_realtime_pb2 import FeedMessage
from polars import col

ISO = "%Y-%m-%dT%H:%M:%SZ"
Record = dict[str, Any]


def _records(fixes: pl.DataFrame) -> list[Record]:
    return fixes.with_columns(stamp=col("time").dt.strftime(ISO), speed_ms=(col("speed_kmh") / 3.6).round(6)).to_dicts()


def csv(fixes: pl.DataFrame) -> str:
    return fixes.write_csv(datetime_format=ISO)


def hemisphere_csv(fixes: pl.DataFrame) -> str:
    north_south = pl.when(col("lat") < 0).then(pl.lit("S")).otherwise(pl.lit("N")).alias("N/S")
    east_west = pl.when(col("lon") < 0).then(pl.lit("W")).otherwise(pl.lit("E")).alias("E/W")
    return csv(
        fixes.select("train_id", "time", col("lat").abs(), north_south, col("lon").abs(), east_west, "speed_kmh")
    )


def tides(fixes: pl.DataFrame) -> str:
    table = fixes.select(
        location_ping_id=pl.int_range(pl.len()),
        service_date=col("time").dt.date(),
        event_timestamp="time",
        trip_id_performed="run-" + col("train_id"),
        trip_id_scheduled="train_id",
        vehicle_id="V" + col("train_id"),
        stop_id=pl.lit("Sa"),
        latitude="lat",
        longitude="lon",
        speed=col("speed_kmh") / 3.6,
        schedule_deviation=90,
    )
    return csv(table)


def nmea_sentence(body: str) -> str:
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n"


def nmea(fixes: pl.DataFrame, kinds: tuple[str, ...] = ("GGA", "GSA", "RMC")) -> str:
    sentences = []
    for fix in fixes.to_dicts():
        (lat, lat_minutes), (lon, lon_minutes) = (divmod(abs(fix[axis]) * 60, 60) for axis in ("lat", "lon"))
        north_south, east_west = "NS"[fix["lat"] < 0], "EW"[fix["lon"] < 0]
        place = f"{lat:02.0f}{lat_minutes:08.5f},{north_south},{lon:03.0f}{lon_minutes:08.5f},{east_west}"
        clock, knots = f"{fix['time']:%H%M%S}.00", f"{fix['speed_kmh'] / 1.852:.5f}"
        fields = {
            "GGA": f"{clock},{place},1,09,0.9,12.5,M,46.9,M,,",
            "GNS": f"{clock},{place},AN,09,0.9,12.5,46.9,,",
            "GLL": f"{place},{clock},A,A",
            "GSA": "A,3,04,05,,09,12,,,24,,,,,2.5,1.3,2.1",
            "RMC": f"{clock},A,{place},{knots},17.0,{fix['time']:%d%m%y},,,A",
            "VTG": f"17.0,T,,M,{knots},N,{fix['speed_kmh']},K,A",
            "ZDA": f"{clock},{fix['time']:%d,%m,%Y},00,00",
        }
        sentences += [nmea_sentence(f"GN{kind},{fields[kind]}") for kind in kinds]
    return "".join(sentences)


def gpx(fixes: pl.DataFrame) -> str:
    tracks = []
    for (train,), own in fixes.group_by("train_id", maintain_order=True):
        points = "".join(
            f'<trkpt lat="{fix["lat"]}" lon="{fix["lon"]}"><time>{fix["stamp"]}</time>'
            f"<speed>{fix['speed_ms']}</speed></trkpt>\n"
            for fix in _records(own)
        )
        tracks.append(f"<trk><name>{train}</name><trkseg>\n{points}</trkseg></trk>\n")
    return _xml("gpx", "http://www.topografix.com/GPX/1/0", "".join(tracks))


def ndov(fixes: pl.DataFrame) -> str:
    trains = []
    for fix in _records(fixes):
        unit = {"MaterieelDeelNummer": "V" + fix["train_id"], "GpsDatumTijd": fix["stamp"]}
        unit |= {"Longitude": fix["lon"], "Latitude": fix["lat"], "Snelheid": fix["speed_kmh"]}
        trains.append({"TreinNummer": fix["train_id"], "TreinMaterieelDelen": unit})
    return _xml("ArrayOfTreinLocation", "urn:ndov", _elements({"TreinLocation": trains}))


def siri_delivery(fixes: pl.DataFrame) -> Record:
    activities = [
        {
            "RecordedAtTime": fix["stamp"],
            "MonitoredVehicleJourney": {
                "LineRef": "Liège",
                "FramedVehicleJourneyRef": {
                    "DataFrameRef": fix["stamp"][:10],
                    "DatedVehicleJourneyRef": fix["train_id"],
                },
                "VehicleMode": "rail",
                "VehicleLocation": {"Longitude": fix["lon"], "Latitude": fix["lat"]},
                "Velocity": fix["speed_ms"],
                "Delay": "PT1M30S",
                "VehicleRef": "V" + fix["train_id"],
                "MonitoredCall": {"StopPointRef": "Sa"},
                "OnwardCalls": {"OnwardCall": [{"StopPointRef": "Sb"}]},
            },
        }
        for fix in _records(fixes)
    ]
    return {"ServiceDelivery": {"VehicleMonitoringDelivery": [{"VehicleActivity": activities}]}}


def siri_as_xml(delivery: Record) -> str:
    return _xml("Siri", "http://www.siri.org.uk/siri", _elements(delivery))


def hfp_messages(fixes: pl.DataFrame) -> list[Record]:
    return [
        {"desi": "M", "dir": "1", "oper": 90, "veh": int(fix["train_id"]), "tst": fix["stamp"], "spd": fix["speed_ms"]}
        | {"lat": fix["lat"], "long": fix["lon"], "acc": 0.1, "dl": -90, "line": 280, "start": "06:02", "loc": "GPS"}
        | {"stop": 1020551, "route": fix["train_id"]}
        for fix in _records(fixes)
    ]


def hfp_with_topics(fixes: pl.DataFrame) -> str:
    topic = "/hfp/v2/journey/ongoing/vp/train/0090/01001/3001M/1/Myyrmäki asema/06:02/1020551/4/60;24/19/73/44"
    return "".join(f"{topic} {json.dumps({'VP': message})}\n" for message in hfp_messages(fixes))


def digitraffic_dump(fixes: pl.DataFrame) -> str:
    locations = [
        {"trainNumber": int(fix["train_id"]), "departureDate": fix["stamp"][:10], "timestamp": fix["stamp"]}
        | {"location": {"type": "Point", "coordinates": [fix["lon"], fix["lat"]]}, "speed": fix["speed_kmh"]}
        for fix in _records(fixes)
    ]
    return json.dumps(locations)


def digitraffic_graphql(fixes: pl.DataFrame) -> str:
    trains = [
        {"trainNumber": int(train), "trainLocations": list(map(graphql_location, _records(own)))}
        for (train,), own in fixes.group_by("train_id", maintain_order=True)
    ]
    return json.dumps({"data": {"trainsByDepartureDate": trains}}, indent=1)


def graphql_location(fix: Record) -> Record:
    return {"speed": fix["speed_kmh"], "timestamp": fix["time"].strftime(ISO), "location": [fix["lon"], fix["lat"]]}


def realtime_entities(fixes: pl.DataFrame) -> list[Record]:
    return [
        {
            "id": str(number),
            "vehicle": {
                "trip": {"tripId": fix["train_id"], "routeId": "local"},
                "vehicle": {"id": "V" + fix["train_id"]},
                "position": {"latitude": fix["lat"], "longitude": fix["lon"], "speed": fix["speed_ms"]},
                "timestamp": str(int(fix["time"].timestamp())),
                "stopId": "Sa",
            },
        }
        for number, fix in enumerate(_records(fixes))
    ]


def realtime_json(entities: list[Record], incrementality: str = "FULL_DATASET") -> str:
    return json.dumps({"header": {"gtfsRealtimeVersion": "2.0", "incrementality": incrementality}, "entity": entities})


def realtime_protobuf(entities: list[Record], incrementality: str = "FULL_DATASET") -> bytes:
    return ParseDict(json.loads(realtime_json(entities, incrementality)), FeedMessage()).SerializeToString()


def _xml(root: str, namespace: str, body: str) -> str:
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} xmlns="{namespace}">\n{body}</{root}>\n'


def _elements(members: Record) -> str:
    return "".join(
        f"<{name}>{_elements(item) if isinstance(item, dict) else item}</{name}>\n"
        for name, member in members.items()
        for item in (member if isinstance(member, list) else [member])
    )


WRITERS: dict[str, Callable[[pl.DataFrame], str | bytes]] = {
    "csv": csv,
    "hemispheres": hemisphere_csv,
    "tides": tides,
    "nmea": nmea,
    "gpx": gpx,
    "ndov": ndov,
    "siri": lambda fixes: siri_as_xml(siri_delivery(fixes)),
    "siri json": lambda fixes: json.dumps({"Siri": siri_delivery(fixes)}),
    "hfp": lambda fixes: "".join(json.dumps({"VP": message}) + "\n" for message in hfp_messages(fixes)),
    "hfp with topics": hfp_with_topics,
    "hfp table": lambda fixes: pl.DataFrame(hfp_messages(fixes)).write_csv(),
    "digitraffic dump": digitraffic_dump,
    "digitraffic graphql": digitraffic_graphql,
    "gtfs-rt": lambda fixes: realtime_protobuf(realtime_entities(fixes)),
    "gtfs-rt json": lambda fixes: realtime_json(realtime_entities(fixes)),
}

STATIC_GTFS = {
    "agency": "agency_name,agency_timezone\nMain Line,Europe/Amsterdam\n",
    "routes": "route_id,route_short_name,route_type\nlocal,SP,2\n",
    "stops": "stop_id,stop_name,stop_lat,stop_lon,parent_station\nA,Aa,52,5,\nB,Bee,52.01,5,\nC,Cee,52.04,5,\n",
    "trips": "route_id,service_id,trip_id,trip_short_name,shape_id\nlocal,daily,t1,7400,north\n",
    "stop_times": (
        "trip_id,stop_sequence,stop_id,arrival_time,departure_time,pickup_type,drop_off_type\n"
        "t1,1,A,10:00:00,10:00:00,0,1\nt1,2,B,10:03:00,10:04:00,0,0\nt1,3,C,10:08:00,10:08:00,1,0\n"
    ),
    "calendar": (
        "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
        "daily,1,1,1,1,1,1,1,20240301,20241231\n"
    ),
    "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\nnorth,52,5,1\nnorth,52.04,5,2\n",
}
"""Train 7400 from A by B to C, every day from March 2024. Each file's text, by its name without `.txt`."""
