"""Prints each dependency that has a minimum version, pinned to it. Those of the extras count."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for group in (project["dependencies"], *project["optional-dependencies"].values()):
    print(*(each.replace(">=", "==") for each in group if ">=" in each), sep="\n")
