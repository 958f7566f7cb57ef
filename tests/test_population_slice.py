"""A slice of the generated problems, so that a change which ruins the answers cannot land."""

import numpy as np
import pytest

from benches.population import scoring
from benches.population.instances import TUNING
from benches.population.records import Key
from benches.population.running import run_all

# The mean and standard deviation of the score, the share that passes and the infeasible count, over
# ten other seeds. On plain problems the published method scores about 1.5 at both budgets.
USUAL_FIGURES = {
    ("plain", "small"): [(0.716, 0.077), (0.889, 0.072), (0.0, 0.32)],
    ("plain", "usual"): [(0.378, 0.070), (0.968, 0.037), (0.1, 0.32)],
    ("stated", "small"): [(0.795, 0.092), (0.800, 0.108), (0.8, 0.63)],
    ("stated", "usual"): [(0.578, 0.133), (0.941, 0.048), (0.2, 0.42)],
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
