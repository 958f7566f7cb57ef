"""Wrote the files beside it, under commit 2c44be2. Never write them anew with a later one."""

import json
import pickle
from pathlib import Path

from simulators import PROBLEM, STORED, shop

import simcompass as sc

HERE = Path(__file__).parent

results = {name: call(checkpoint=HERE / f"{name}.db") for name, call in STORED.items()}
evaluation = results.pop("global-evaluation")
answers = {name: result.to_dict() for name, result in results.items()}
fields = ("x", "fun", "fun_ci", "feasibility", "nfev")
answers = {name: {field: answer[field] for field in fields} for name, answer in answers.items()}
answers["global-evaluation"] = evaluation.mean.tolist()
(HERE / "answers.json").write_text(json.dumps(answers, indent=1) + "\n")

optimizer = sc.Optimizer(**PROBLEM)
while optimizer.result().nfev < 100:
    requests = optimizer.ask()
    optimizer.tell(requests, [shop(request.x, request.rng) for request in requests])
objects = {name: results[name] for name in ("global", "sar", "command")}
objects |= {"evaluation": evaluation, "optimizer": optimizer, "requests": optimizer.ask()}
(HERE / "objects.pickle").write_bytes(pickle.dumps(objects))
