import polars as pl

import railcoast
from tests.assets.commands import history, statuses
from tests.incremental.folders import manifest
from tests.releases.stored import unpack


def test_a_night_keeps_what_the_first_release_stored(tmp_path, monkeypatch):
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    raw, out = unpack(tmp_path)
    (raw / "settings.toml").write_text("[nightly]\nhistory_days = 36500\n")
    parameters, stations = (pl.read_parquet(out / f"{name}.parquet") for name in ("parameter_history", "stations"))
    archived, published = set(out.glob("history/*/*")), set(out.glob("*.parquet"))
    assert (parameters["published"].n_unique(), stations["source"].to_list()) == (2, ["found", "found"])

    assert railcoast.run(raw, out).changed

    assert pl.read_parquet(out / "parameter_history.parquet").head(parameters.height).equals(parameters)
    assert pl.read_parquet(out / "stations.parquet")["station"].equals(stations["station"])
    assert set(pl.read_parquet(out / "runs.parquet")["origin"]) == set(stations["station"])
    assert all(path.exists() for path in archived | published)
    assert manifest(out)["complete"]
    assert statuses(out) == ["SUCCESS"] * 3
    with history(out) as instance:
        (schedule,) = instance.all_instigator_state()
    assert (schedule.name, schedule.is_running) == ("every_night", True)
    assert not railcoast.run(raw, out).changed
