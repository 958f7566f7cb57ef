"""A slice of the generated problems, so that a change which ruins the answers cannot land."""

import numpy as np

from benches.population import scoring
from benches.population.case import BASIC_FORMS
from benches.population.instances import TUNING
from benches.population.records import Key
from benches.population.running import run_all

# The mean and standard deviation of the score, the share that passes and the infeasible count, over
# six other seeds. All the runs are judged together, so that a loss of a fifth in the score shows.
SCORE, PASSED, INFEASIBLE = (0.598, 0.042), (0.813, 0.039), (1.5, 1.05)
DEVIATIONS = 3


def test_the_answers_are_as_good_as_they_were(tmp_path):
    names = [name for name, own in TUNING.items() if own.form in BASIC_FORMS]
    keys = [Key(name, 0, size) for name in names for size in scoring.USUAL_BUDGETS]
    runs = run_all(keys, "guided", 1, tmp_path).values()
    assert [run.error for run in runs if run.error] == []
    verdicts = [run.confirmed for run in runs if run.confirmed is not None]
    assert np.mean([scoring.smooth(run.gap) for run in runs]) <= np.dot(SCORE, [1, DEVIATIONS])
    assert np.mean(verdicts) >= np.dot(PASSED, [1, -DEVIATIONS])
    assert sum(np.isinf(run.gap) for run in runs) <= np.ceil(np.dot(INFEASIBLE, [1, DEVIATIONS]))
