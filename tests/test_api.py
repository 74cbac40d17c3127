"""The public names, and the examples of their page."""

import re
import shutil
import subprocess
import sys

import pytest

import railcoast
from tests.support import ROOT

PAGE = (ROOT / "docs/api.md").read_text()


def test_the_page_lists_exactly_what_is_offered():
    assert sorted(re.findall(r"^\| `(\w+)", PAGE, re.MULTILINE)) == railcoast.__all__
    assert all(getattr(railcoast, name).__doc__ for name in railcoast.__all__)
    with pytest.raises(AttributeError, match="no attribute 'Night'"):
        _ = railcoast.Night


def test_the_examples_run(tmp_path):
    shutil.copytree(ROOT / "data/raw", tmp_path / "data/raw")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    script = "\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL))
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    today_kwh, advised_kwh = map(int, re.search(r"(\d+) kWh today, (\d+) kWh", done.stdout).groups())
    assert 0.7 * today_kwh < advised_kwh < today_kwh
    assert (tmp_path / "out/stability/circuits.parquet").exists()


def test_every_link_in_the_docs_leads_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
