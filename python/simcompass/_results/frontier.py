"""What `frontier` returns."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._text.names import show
from ..pickles import stored
from . import export, levels
from .labels import output_label
from .levels import FrontierRecord
from .report.heading import Heading, Labels
from .result import Result
from .values import Labeller

if TYPE_CHECKING:
    from pathlib import Path

    from matplotlib.figure import Figure
    from pandas import DataFrame


@stored
@dataclass(frozen=True, eq=False, repr=False)
class Frontier(FrontierRecord[Result]):
    """The best design at each level of a limit. It prints as a table, and pickles.

    Examples:
        >>> def day(x, rng):
        ...     return {"cost": x["agents"], "wait": rng.gamma(25, 0.76 / x["agents"])}
        >>> bounds = {"agents": (1, 30)}
        >>> costs = sc.frontier(day, bounds, vary="wait <= {}", levels=[2, 3], budget=2000, rng=1)
        >>> costs.success, costs.at(3).fun
        (True, 7.0)
    """

    def __repr__(self) -> str:
        return levels.as_text(self)

    def at(self, level: float | str) -> Result:
        """One level's result.

        Args:
            level: One of `levels`.
        """
        wanted = levels.as_number(level)
        for own, result in zip(self.levels, self.results, strict=True):
            if f"{levels.as_number(own):.12g}" == f"{wanted:.12g}":
                return result
        raise ValueError(f"level: must be one of {list(self.levels)}; got {show(level)}")

    def to_dict(self) -> dict[str, Any]:
        """The frontier in the types of strict JSON. `results` holds each level's `to_dict`."""
        facts = ("vary", "levels", "feasibility", "success", "status", "nfev")
        content = {name: export.plain(getattr(self, name)) for name in facts}
        return content | {"results": [result.to_dict() for result in self.results]}

    def to_frame(self) -> DataFrame:
        """A pandas table with a row for each level. Needs the `pandas` extra.

        The columns are `level`, the variables, each output's mean with its `_low` and `_high`, and
        `feasibility`. With a baseline, each output has its `_change` from that too.
        """
        return export.as_frame(self._columns(as_labels=False))

    def to_csv(self, path: str | os.PathLike[str]) -> Path:
        """Write the table of `to_frame` as a CSV file in UTF-8, and return its path.

        Args:
            path: The file to write.
        """
        return export.write_csv(self._columns(as_labels=True), path)

    def plot(self) -> Figure:
        """A pyplot figure of the objective at each level. Needs the `plot` extra."""
        from . import comparisons

        return comparisons.plot_frontier(self)

    def save_report(
        self,
        path: str | os.PathLike[str],
        *,
        level: float | str | None = None,
        title: str | None = None,
        names: Mapping[Any, str] | None = None,
        units: Mapping[Any, str] | None = None,
        labels: Labels | None = None,
        model: str | None = None,
    ) -> Path:
        """Write one level's report with the frontier in it, and return its path.

        Args:
            path: The file to write.
            level: The level whose decision opens the report. By default it is the first that is
                confirmed.
            title: The heading. By default it names the objective.
            names: What to call some variables and outputs, such as `{"n_reg": "clerks"}`. The key
                `"objective"` stands for the objective.
            units: The unit of each of some of them, such as `{"wait": "minutes"}`.
                They label the figures, and convert none.
            labels: A label for each entry of the arrays, such as the hours. A list serves every
                array of its length, and a dict has a list for each of some arrays.
            model: The model's name. By default it is that of the simulator.
        """
        from .report import html, of_result

        result = levels.first_success(self) if level is None else self.at(level)
        page = of_result.page(result, Heading(title, names, units, model, labels), self)
        return html.save(page, path)

    def _repr_html_(self) -> str:
        from .report import html, of_result

        return html.first_screen(of_result.levels_alone(self))

    def _columns(self, *, as_labels: bool) -> export.Columns:
        columns, run = export.Columns(), self.results[0].run
        columns.add("level", list(self.levels))
        label = Labeller(run).value if as_labels else lambda _, value: value
        designs = [None if own.index is None else own.run.values(own.x) for own in self.results]
        for at, name in enumerate(run.names):
            columns.add(name, [x and label(at, x[at]) for x in designs])
        baselines = [result.baseline for result in self.results]
        for key in dict.fromkeys(key for result in self.results for key in result.outputs):
            name = output_label(run, key)
            columns.add_estimates(name, [result.outputs.get(key) for result in self.results])
            if any(baselines):
                changes = [own.differences.get(key) if own else None for own in baselines]
                columns.add_estimates(f"{name}_change", changes)
        columns.add("feasibility", [result.feasibility for result in self.results])
        return columns
