import pytest

from benches import study
from benches.population.instances import load
from benches.population.records import Key


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("instances")


def test_a_moved_limit_has_its_own_optimum(cache):
    instance = load("desks", 0, cache)
    before = instance.problem("usual")
    after = study._moved(instance, [0.3] * len(before.limits), 1200)
    assert after.limits[0].bound == pytest.approx(0.3 * before.limits[0].bound)
    assert after.feasible(after.optimum) and not after.feasible(before.optimum)
    assert after.solve() == after.optimum


@pytest.mark.parametrize("name", study.STUDIES)
def test_each_study_makes_its_table(name, cache):
    runs = study.measure(name, [Key("desks", number, "small") for number in (0, 1)], cache, 1)
    assert all(runs.values()) and "% ±" in study.table(runs)
