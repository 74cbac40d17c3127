from pathlib import Path

from railcoast.pipeline.incremental import batches, days, files
from railcoast.pipeline.incremental.fingerprint import PACKAGE, imported_sources
from railcoast.pipeline.publish.manifest import describe_settings
from railcoast.pipeline.settings import Settings


def folders_behind(module):
    return {path.relative_to(PACKAGE / "pipeline").parts[0] for path in imported_sources(Path(module.__file__))}


def test_a_unit_is_redone_for_its_own_code_and_not_for_that_of_later_stages():
    later = {"report", "simulate", "timetable"}
    assert {"readers", "ingest"} <= folders_behind(files)
    assert not folders_behind(files) & {"classify", "fit", *later}
    assert "runs" in folders_behind(days)
    assert not folders_behind(days) & {"classify", "fit", *later}
    assert {"classify", "filter", "physics.py"} <= folders_behind(batches)
    assert not folders_behind(batches) & later


def test_the_manifest_does_not_publish_the_alerts():
    settings = Settings(nightly={"on_failure_url": "https://example.org/secret", "on_failure_command": ["a", "secret"]})
    assert "secret" not in str(describe_settings(settings))
