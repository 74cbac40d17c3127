"""The warning on every page of a report that is made from generated data."""

from railcoast.pipeline.step import Inputs

GENERATED = "This report is made from generated data. Nothing in it was measured on a railway."


def notice_of(inputs: Inputs) -> str:
    return GENERATED if _is_generated(inputs) else ""


def _is_generated(inputs: Inputs) -> bool:
    """As the settings say, or else as the raw folder's README does, which the generator writes."""
    if inputs.settings.report.generated is not None:
        return inputs.settings.report.generated
    try:
        with (inputs.raw / "README.md").open(encoding="utf-8-sig", errors="replace") as readme:
            return readme.read(100).lstrip("#* \n").lower().startswith("generated")
    except OSError:
        return False
