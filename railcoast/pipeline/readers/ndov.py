"""NS's train positions, as NDOV publishes them in XML."""

from railcoast.pipeline.readers.markup import Document, local_name
from railcoast.pipeline.readers.sheet import Sheet, numbered, text_columns

_COLUMNS = ("TreinNummer", "MaterieelDeelNummer", "GpsDatumTijd", "Latitude", "Longitude", "Snelheid")


def is_ndov(document: Document) -> bool:
    return not document.names.isdisjoint({"ArrayOfTreinLocation", "TreinLocation"})


def read_ndov(document: Document) -> Sheet:
    """One row for each unit of each train."""
    units = []
    for train in document.find("TreinLocation"):
        number = {"TreinNummer": train.findtext("{*}TreinNummer")}
        for unit in train.iterfind("{*}TreinMaterieelDelen"):
            units.append(number | {local_name(leaf.tag): leaf.text for leaf in unit})
    cells = text_columns({name: [unit.get(name) for unit in units] for name in _COLUMNS})
    snapshots = (len(units),) if document.count == 1 else ()
    return Sheet("NDOV XML", cells, numbered(len(units)), zone="UTC", speed_unit="km/h", snapshots=snapshots)
