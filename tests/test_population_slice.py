"""A slice of the generated problems, so that a change which ruins the answers cannot land."""

import numpy as np
import pytest

from benches.population import scoring
from benches.population.instances import TUNING
from benches.population.records import Key
from benches.population.running import run_all

# The mean and standard deviation of the score, the confirmed share and the infeasible count, over
# ten or more other seeds. On plain problems the published method scores about 1.5 at both budgets.
USUAL_FIGURES = {
    ("plain", "small"): [(0.754, 0.078), (0.825, 0.034), (0.58, 0.67)],
    ("plain", "usual"): [(0.361, 0.068), (0.982, 0.034), (0.08, 0.29)],
    ("stated", "small"): [(0.853, 0.114), (0.676, 0.099), (1.83, 0.72)],
    ("stated", "usual"): [(0.489, 0.108), (0.961, 0.072), (0.17, 0.39)],
}
DEVIATIONS = 4


@pytest.mark.parametrize(("kind", "size"), USUAL_FIGURES)
def test_the_answers_are_as_good_as_they_were(kind, size, tmp_path):
    names = [name for name in TUNING if (TUNING[name].form == "plain") == (kind == "plain")]
    runs = run_all([Key(name, 0, size) for name in names], "guided", 1, tmp_path).values()
    assert [run.error for run in runs if run.error] == []
    score, confirmed, infeasible = USUAL_FIGURES[kind, size]
    verdicts = [run.confirmed for run in runs if run.confirmed is not None]
    assert np.mean([scoring.smooth(run.gap) for run in runs]) <= np.dot(score, [1, DEVIATIONS])
    assert np.mean(verdicts) >= np.dot(confirmed, [1, -DEVIATIONS])
    assert sum(np.isinf(run.gap) for run in runs) <= np.ceil(np.dot(infeasible, [1, DEVIATIONS]))
