"""Files that a wheel carries inside this package, and a checkout at its root."""

from pathlib import Path

PACKAGE = Path(__file__).parent
IN_CHECKOUT = {"dagster.yaml": "dagster.yaml", "sample": "data/raw"}


def bundled(name: str) -> Path:
    return PACKAGE / name if (PACKAGE / name).exists() else PACKAGE.parent / IN_CHECKOUT[name]
