"""A slice of the generated problems, so that a change which ruins the answers cannot land."""

import numpy as np

from benches.population import scoring
from benches.population.instances import TUNING
from benches.population.records import Key
from benches.population.running import run_all

# Each figure's mean and standard deviation on this slice, over twelve other seeds. The published
# method scores about 1.5 at both budgets.
SCORE = {"small": (0.754, 0.078), "usual": (0.361, 0.068)}
CONFIRMED = {"small": (0.825, 0.034), "usual": (0.982, 0.034)}
INFEASIBLE = {"small": (0.58, 0.67), "usual": (0.08, 0.29)}
DEVIATIONS = 4


def test_the_answers_are_as_good_as_they_were(tmp_path):
    for size in scoring.BUDGETS:
        keys = [Key(name, 0, size) for name, family in TUNING.items() if family.form == "plain"]
        runs = run_all(keys, "guided", 1, tmp_path).values()
        assert [run.error for run in runs if run.error] == []
        score = np.mean([scoring.smooth(run.gap) for run in runs])
        confirmed = np.mean([run.confirmed for run in runs if run.confirmed is not None])
        infeasible = sum(np.isinf(run.gap) for run in runs)
        assert score <= np.dot(SCORE[size], [1, DEVIATIONS])
        assert confirmed >= np.dot(CONFIRMED[size], [1, -DEVIATIONS])
        assert infeasible <= np.ceil(np.dot(INFEASIBLE[size], [1, DEVIATIONS]))
