"""Imports run one way: from what users touch down to the readers."""

import re

from tests.support import ROOT

PACKAGE = ROOT / "railcoast"
LAYERS = [
    ("errors", "plurals", "storage", "compiled", "split", "workers"),
    ("physics", "workspace", "readers"),
    ("settings", "tables"),
    ("step", "shares"),
    ("ingest",),
    ("runs",),
    ("classify",),
    ("filter",),
    ("fit",),
    ("traffic",),
    ("publish",),
    ("method",),
    ("simulate", "timetable", "report", "export"),  # they share the report's page kit, and it shows their results
    ("incremental",),
    ("bundled", "downloads", "manual"),
    ("assets",),
    ("init", "ui"),
    ("cli", "__init__"),
]
LEVELS = {part: level for level, parts in enumerate(LAYERS) for part in parts}


def part_of(module):
    return module.removeprefix("pipeline.").split(".")[0]


def imports():
    """Each source file with the part of the package that it is in, and a module that it imports."""
    for path in sorted(PACKAGE.rglob("*.py")):
        part = part_of(".".join(path.relative_to(PACKAGE).with_suffix("").parts))
        for module, names in re.findall(r"^\s*(?:from|import) ([\w.]+)(?: import (.*))?", path.read_text(), re.M):
            in_a_root = module in ("railcoast", "railcoast.pipeline")
            for imported in [f"{module}.{name}" for name in names.split(", ")] if in_a_root else [module]:
                yield path.relative_to(PACKAGE).as_posix(), part, imported


def test_no_part_imports_a_later_one():
    own = [(file, part, module) for file, part, module in imports() if module.startswith("railcoast.")]
    assert len(own) > 500
    upward = [
        (file, module)
        for file, part, module in own
        if LEVELS[part_of(module.removeprefix("railcoast."))] > LEVELS[part]
    ]
    assert upward == []


def test_only_the_assets_know_dagster():
    assert {part for _, part, module in imports() if module.startswith("dagster")} == {"assets"}


def test_no_expression_calls_python():
    """polars' threads would wait for the GIL, which another thread may hold while it waits for them."""
    calling = re.compile(r"\.map_(batches|elements|groups)\(")
    assert [path.name for path in PACKAGE.rglob("*.py") if calling.search(path.read_text())] == []


def test_benchmarks_do_not_import_tests():
    scripts = list((ROOT / "benchmarks").rglob("*.py"))
    assert scripts
    assert [path.name for path in scripts if re.search(r"^\s*(from|import) tests\b", path.read_text(), re.M)] == []
