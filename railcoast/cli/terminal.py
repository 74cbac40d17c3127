"""Users' text on the terminal."""

from railcoast.pipeline.ingest.raw_folder import printable


def harmless(text: str) -> str:
    """Without the control characters by which a name could steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in printable(text))
