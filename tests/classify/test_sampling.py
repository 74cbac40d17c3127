"""What a route says about its own sampling."""

import polars as pl
import pytest
from scipy.stats import binomtest

from railcoast.pipeline.publish.sampling import sampling_figures


def route_of(green=0, sporty=0, doubtful=0, sparse=0):
    runs = [("green", 0.9)] * green + [("sporty", 0.1)] * sporty
    runs += [(None, 0.5)] * doubtful + [(None, None)] * sparse
    schema = {"style": pl.String, "green_probability": pl.Float64}
    frame = pl.DataFrame(runs, schema, orient="row").with_columns(route=pl.lit("A-B"), kept=True, sampling_s=10.0)
    return frame.group_by("route").agg(**sampling_figures()).row(0, named=True)


def test_runs_without_a_style_count_against_both_bounds_of_the_green_share():
    route = route_of(green=10, sporty=25, doubtful=5)
    assert route["green_share_low"] == pytest.approx(binomtest(10, 40).proportion_ci(method="wilson").low, abs=1e-4)
    assert route["green_share_high"] == pytest.approx(binomtest(15, 40).proportion_ci(method="wilson").high, abs=1e-4)
    assert route_of(sparse=9)["green_share_low"] is None


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        ({"green": 9, "sparse": 1}, "9 of 10. The fixes show"),
        ({"green": 1, "sparse": 9}, "More frequent fixes"),
        ({"sporty": 4, "doubtful": 6}, "Track heights"),
    ],
)
def test_the_note_names_the_input_that_would_give_more_styles(runs, words):
    assert words in route_of(**runs)["sampling_note"]
