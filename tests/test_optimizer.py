"""Ask and tell."""

import math
import pickle
import random

import pandas as pd
import pytest
from simulators import PROBLEM, essence, run_python, shop, solve

import simcompass as sc


def answer(optimizer, requests):
    optimizer.tell(requests, [shop(request.x, request.rng) for request in requests])


def finish(optimizer):
    while not optimizer.done:
        answer(optimizer, optimizer.ask())
    return optimizer.result()


@pytest.mark.parametrize("method", ["guided", "compass"])
def test_any_order_any_parts_and_any_pickling_give_what_minimize_gives(method):
    rules = {"method": method, "constraints": ["wait <= 2", lambda x: x["lines"] != 11]}
    optimizer, order, told = sc.Optimizer(**PROBLEM | rules), random.Random(0), 0
    while not optimizer.done:
        requests = optimizer.ask()
        part = order.sample(requests, order.randint(1, len(requests)))
        if order.random() < 0.3:
            optimizer, part = pickle.loads(pickle.dumps((optimizer, part)))
        answer(optimizer, part)
        told += len(part)
        if order.random() < 0.3:
            assert optimizer.result().nfev == told
    assert optimizer.ask() == []
    expected = essence(solve(**rules))
    assert essence(optimizer.result()) == expected
    assert essence(pickle.loads(pickle.dumps(optimizer)).result()) == expected


def test_outputs_can_be_told_as_a_table():
    optimizer = sc.Optimizer(**PROBLEM)
    while requests := optimizer.ask():
        optimizer.tell(requests, pd.DataFrame([shop(each.x, each.rng) for each in requests]))
    assert essence(optimizer.result()) == essence(solve())


def test_a_save_halfway_is_finished_in_a_new_process(tmp_path):
    optimizer = sc.Optimizer(**PROBLEM | {"rng": None})
    while optimizer.result().nfev < 150:
        answer(optimizer, optimizer.ask()[:7])
    (tmp_path / "saved").write_bytes(pickle.dumps(optimizer))
    code = """
        import pickle, sys
        from simulators import essence, shop
        optimizer = pickle.load(open(sys.argv[1], "rb"))
        while not optimizer.done:
            for request in optimizer.ask():
                optimizer.tell(request, shop(request.x, request.rng))
        print(essence(optimizer.result()))
    """
    assert run_python(code, tmp_path / "saved") == essence(finish(optimizer))


def test_a_refused_call_records_nothing():
    optimizer = sc.Optimizer(**PROBLEM)
    first, second, third, *_ = optimizer.ask()
    good = {"cost": 0, "wait": 0}
    with pytest.raises(ValueError, match="wait"):
        optimizer.tell(first, {"cost": 0, "wiat": 0})
    answer(optimizer, [first])
    stranger = sc.Optimizer(**PROBLEM | {"rng": 2}).ask()[0]
    waiting = optimizer.ask()
    for requests, outputs, error, words in [
        ([second, first], [good, good], ValueError, "told twice"),
        ([second, second], [good, good], ValueError, "told twice"),
        ([second, stranger], [good, good], ValueError, "unknown"),
        ([second, second.x], [good, good], TypeError, "^requests: "),
        ([second, third], [good], ValueError, "^outputs: "),
        ([second, third], good, TypeError, "^outputs: "),
        ([second, third], [good, 1.0], ValueError, "same outputs"),
        ([second, third], [good, math.nan], sc.SimulationError, "returned nan"),
    ]:
        with pytest.raises(error, match=words):
            optimizer.tell(requests, outputs)
        assert optimizer.ask() == waiting
    assert essence(finish(optimizer)) == essence(solve())
    with pytest.raises(ValueError, match="has ended"):
        optimizer.tell(first, good)


def test_failures_can_be_told_and_pickled_before_any_success():
    optimizer = sc.Optimizer(**PROBLEM | {"on_error": "skip", "budget": 1000})
    requests = optimizer.ask()
    failures = [None, OSError("lost"), math.inf]
    optimizer.tell(requests, [failures[at % 3] for at in range(len(requests))])
    assert optimizer.result().x is None
    twin = pickle.loads(pickle.dumps(optimizer))
    result = finish(optimizer)
    assert result.nfail == len(requests) and essence(finish(twin)) == essence(result)


def test_maximize_and_a_callback():
    def stop(intermediate):
        if intermediate.nfev > 100:
            raise StopIteration

    result = finish(sc.Optimizer(**PROBLEM, maximize=True, callback=stop))
    assert result.status == "callback"
    assert essence(result) == essence(sc.maximize(shop, **PROBLEM, callback=stop))


def test_a_checkpoint_passes_between_hands_and_minimize(tmp_path):
    path = tmp_path / "run.db"
    with sc.Optimizer(**PROBLEM, checkpoint=path) as optimizer:
        answer(optimizer, optimizer.ask()[:3])
        waiting = optimizer.ask()
    with sc.Optimizer(**PROBLEM, checkpoint=path) as optimizer:
        assert optimizer.ask() == waiting
        answer(optimizer, waiting)
    expected = essence(solve())
    assert essence(solve(checkpoint=path)) == expected
    assert essence(sc.Optimizer(**PROBLEM, checkpoint=path).result()) == expected


def test_a_result_without_an_answer_can_be_shown(tmp_path):
    result = sc.Optimizer({"n": (1, 9)}, constraints="wait <= 4", budget=100).result()
    assert result.x is None and "No answer" in str(result) and result.to_frame().empty
    result.save_report(tmp_path / "report.html")
    assert "No answer" in (tmp_path / "report.html").read_text()


def test_a_missing_value_in_a_told_table_is_missing():
    optimizer = sc.Optimizer({"n": (1, 9)}, budget=100)
    requests = optimizer.ask()
    spare = pd.array([pd.NA] * len(requests), dtype="Float64")
    optimizer.tell(requests, pd.DataFrame({"cost": 1.0, "spare": spare}))
    assert optimizer.result().nfev == len(requests) and optimizer.result().nfail == 0
