"""The answer of a run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..pickles import stored
from . import export, printing, summary
from .records import ResultRecord
from .report.heading import Heading, Labels

if TYPE_CHECKING:
    from pathlib import Path

    from matplotlib.figure import Figure
    from pandas import DataFrame


@stored
@dataclass(frozen=True, eq=False, repr=False)
class Result(ResultRecord):
    """A run's answer and the evidence for it.

    It prints as a summary, shows as HTML in a notebook, and pickles.

    Examples:
        >>> def day(x, rng):
        ...     return {"cost": x["agents"], "wait": rng.gamma(25, 0.76 / x["agents"])}
        >>> bounds = {"agents": (1, 30)}
        >>> result = sc.minimize(day, bounds, constraints="wait <= 2", budget=1000, rng=1)
        >>> result.success, result.fun, round(result.outputs["wait"].mean, 1)
        (True, 10.0, 1.9)
        >>> result.limits[0].binding
        True
    """

    @property
    def message(self) -> str:
        """The verdict in plain words, and what to do next."""
        return summary.message(self)

    def __repr__(self) -> str:
        return printing.as_text(self)

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON types, without `trace`, `index`, `slices` and `replications`.

        NaN and infinity become `None`, and keys become strings. A function, a class or a choice's
        enum member becomes its name, and another object that has no JSON form its `repr`. Those
        that print alike, as lambdas do, are numbered: `#2 <lambda>`.
        """
        return export.to_dict(self)

    def to_frame(self) -> DataFrame:
        """The visited designs as a pandas table, one row each. Needs the `pandas` extra.

        The columns are the variables, each output's mean and its `_std`, and then `n`, `nfail`,
        `feasible` and `answer`. Where two names clash, the later column gains an underscore.
        """
        return export.to_frame(self)

    def to_csv(self, path: str | os.PathLike[str]) -> Path:
        """Write the table of `to_frame` as a CSV file in UTF-8, and return its path.

        Text that a spreadsheet would take for a formula gets an apostrophe before it.

        Args:
            path: The file to write.
        """
        return export.to_csv(self, path)

    def plot(self) -> Figure:
        """A pyplot figure of the run. Needs the `plot` extra.

        One chart follows the leading design's objective. Others set the objective against each
        limited output, or against the doubtful and tight ones if there are over eight. The last
        shows the designs visited. The answer is the diamond, with its intervals. A chart of a limit
        shows the region near it, and says how many designs that hides.
        """
        from . import charts

        return charts.plot(self)

    def save_report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        names: Mapping[Any, str] | None = None,
        units: Mapping[Any, str] | None = None,
        labels: Labels | None = None,
        model: str | None = None,
    ) -> Path:
        """Write one HTML file with no script and no link, and return its path.

        It opens with the decision, what that saves, how sure it is, and what gets worse.
        It replaces an earlier file only once the new one is complete.

        Args:
            path: The file to write.
            title: The heading. By default it names the objective.
            names: What to call some variables and outputs, such as `{"n_reg": "clerks"}`. A key
                may be an array, an expression or a limit as it was typed, or `"objective"`.
            units: The unit of each of some of them, such as `{"wait": "minutes"}`.
                They label the figures, and convert none.
            labels: A label for each entry of the arrays, such as the hours. A list serves every
                array of its length, and a dict has a list for each of some arrays.
            model: The model's name. By default it is that of the simulator.
        """
        from .report import html, of_result

        return html.save(of_result.page(self, Heading(title, names, units, model, labels)), path)

    def _repr_html_(self) -> str:
        from .report import html, of_result

        return html.first_screen(of_result.opening_alone(self))
