"""Programs written against a release keep working, and what they pickled opens."""

import html
import pickle
from pathlib import Path

import numpy as np
import pytest
import surface

import simcompass as sc

RELEASES = sorted((Path(__file__).parent / "data" / "released").iterdir())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@each_release
def test_nothing_released_has_gone_or_changed(release):
    released = set((release / "surface.txt").read_text().splitlines())
    assert sorted(released - surface.facts()) == []


@each_release
def test_released_objects_open_and_work(release, tmp_path):
    old = pickle.loads((release / "objects.pickle").read_bytes())
    for name, new in surface.objects().items():
        assert name not in old or type(old[name]) is type(new)
    for result in (old["search"], old["selection"], old["error"].result):
        assert result.to_frame()["n"].sum() == result.to_dict()["nfev"] - result.nfail
        assert result.message.split(". ")[0] in html.unescape(result._repr_html_())
    assert "To repeat this run" in old["search"].save_report(tmp_path / "r.html").read_text("utf-8")
    assert "agents = 14" in str(old["evaluation"])
    assert old["request"].rng.random() == np.random.default_rng(old["request"].seed).random()
    assert old["guided"] == sc.Guided(n0=3)
    assert old["command"]({}, 5) == {"cost": 6}
    assert old["inventory"]((1000, 50), 1) == sc.models.Inventory(periods=50)((1000, 50), 1)
    optimizer = old["optimizer"]
    while requests := optimizer.ask():
        optimizer.tell(requests, [{"cost": r.x["a"], "wait": r.rng.random()} for r in requests])
    assert optimizer.result().nfev == 50
