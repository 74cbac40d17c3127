"""The asset graph shows what is derived from what, and the steps read nothing else."""

import re
from itertools import pairwise

import dagster as dg
import pytest

from railcoast.assets.column_lineage import DERIVATIONS
from railcoast.assets.keys import asset_key
from railcoast.assets.nightly import definitions_with
from railcoast.assets.steps import STEPS
from railcoast.assets.timetable import TOOLS
from railcoast.manual.tables import tables_page
from railcoast.pipeline.settings import Settings
from railcoast.pipeline.step import Inputs
from railcoast.pipeline.workspace import Workspace
from tests.assets.commands import latest_metadata

pytestmark = pytest.mark.xdist_group("nights")

GROUPS = ["ingest", "filter", "classify", "fit", "simulate", "timetable", "report"]


@pytest.fixture(scope="module")
def graph():
    return definitions_with(Workspace.unchecked("raw", "out"), list(TOOLS.values())).resolve_asset_graph()


def test_the_stages_read_from_left_to_right_with_few_edges(graph):
    nodes = list(graph.asset_nodes)
    edges = [(graph.get(parent), node) for node in nodes for parent in node.parent_keys]
    assert {node.group_name for node in nodes} == set(GROUPS)
    assert all(node.description for node in nodes)
    assert [(a.key, b.key) for a, b in edges if GROUPS.index(a.group_name) > GROUPS.index(b.group_name)] == []
    assert len(edges) <= 2 * len(nodes)


def test_the_resistance_comes_from_the_phases_and_those_from_the_fixes(graph):
    chain = ["raw/gps", "service_days", "runs", "fixes", "phases", "coasting_stretches", "resistance"]
    for parent, child in pairwise(map(dg.AssetKey.from_user_string, chain)):
        assert parent in graph.get(child).parent_keys


def test_the_report_follows_everything(graph):
    report = dg.AssetKey("report")
    assert graph.get_ancestor_asset_keys(report, include_self=True) == graph.get_all_asset_keys()


def test_a_step_reads_only_what_lies_upstream(graph, tiny_raw, published, monkeypatch):
    scan, read = Inputs.scan, set()
    monkeypatch.setattr(Inputs, "scan", lambda inputs, table: read.add(asset_key(table)) or scan(inputs, table))
    for step in (step for step in STEPS.values() if step.applies(tiny_raw)):
        read.clear()
        step.compute(Inputs(tiny_raw, published, Settings()))
        upstream = set().union(*(graph.get_ancestor_asset_keys(asset_key(table)) for table in step.writes))
        assert read
        assert (step.name, read - upstream) == (step.name, set())


def test_the_column_lineage_names_columns_that_exist_upstream(graph, first_night):
    for table, derivations in DERIVATIONS.items():
        for columns, source, source_columns in derivations:
            assert set(columns) <= set(table.column_names())
            assert asset_key(source) in graph.get_ancestor_asset_keys(asset_key(table))
            assert isinstance(source, dg.AssetKey) or set(source_columns) <= set(source.column_names())
    lineage = latest_metadata(first_night)["resistance"]["dagster/column_lineage"].value.deps_by_column
    assert dg.AssetKey("coasting_stretches") in {dep.asset_key for dep in lineage["a_n"]}


def test_the_data_dictionary_has_each_asset_once(graph):
    documented = re.findall(r"^### (\w+)", tables_page(), re.MULTILINE)
    tables = {key.to_user_string() for key in graph.materializable_asset_keys} - {"report"}
    assert sorted(name for name in documented if name in tables) == sorted(tables)
