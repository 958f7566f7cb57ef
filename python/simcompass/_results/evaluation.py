"""What `evaluate` returns."""

from __future__ import annotations

import operator
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._text.names import show
from ..pickles import stored
from . import decision, export, what_if
from .estimates import ByOutput, Estimate
from .report.heading import Heading, Labels
from .what_if import EvaluationRecord

if TYPE_CHECKING:
    from pathlib import Path

    from matplotlib.figure import Figure
    from pandas import DataFrame


@stored
@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(EvaluationRecord):
    """What `evaluate` returns. Print it for a table.

    Examples:
        >>> table = sc.evaluate(lambda x, rng: rng.normal(size=4), [[3], [8]], 50)
        >>> table.samples.shape, table.mean.shape, table.ci.shape
        ((2, 50, 4), (2, 4), (2, 4, 2))
    """

    def __repr__(self) -> str:
        return what_if.as_text(self)

    @property
    def differences(self) -> list[ByOutput[Estimate]]:
        """For each design, each output less the first design's, with an interval from the pairs."""
        return what_if.differences(self, list(range(len(self.designs))), 0)

    def difference(self, design: int, other: int = 0) -> ByOutput[Estimate]:
        """Each output at one design less that at another, with an interval from the pairs.

        Args:
            design: A position in `designs`.
            other: The position of the design to take away.
        """
        return what_if.differences(
            self, [self._place("design", design)], self._place("other", other)
        )[0]

    def to_frame(self) -> DataFrame:
        """A pandas table with a row for each design. Needs the `pandas` extra.

        The columns are the design's items, each output's mean with its `_std`, `_low` and `_high`,
        its `_change` from the first design with `_change_low` and `_change_high`, and then `n` and,
        with constraints, `feasibility`. With scenarios, a design has a row for each `scenario`.
        """
        return export.as_frame(self._columns())

    def to_csv(self, path: str | os.PathLike[str]) -> Path:
        """Write the table of `to_frame` as a CSV file in UTF-8, and return its path.

        Args:
            path: The file to write.
        """
        return export.write_csv(self._columns(), path)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the samples, in the types of strict JSON."""
        designs = [
            {
                "x": x,
                "n": self.n[at],
                "outputs": {
                    key: what_if.estimate(self, at, k) for k, key in enumerate(self.outputs)
                },
                "differences": differences,
                "feasibility": self.feasibility and self.feasibility[at],
                "limits": self.limits and self.limits[at],
            }
            for at, (x, differences) in enumerate(zip(self.designs, self.differences, strict=True))
        ]
        facts = {name: getattr(self, name) for name in ("nfail", "confidence", "seed", "status")}
        if self.scenarios:
            facts["scenarios"] = {name: own.to_dict() for name, own in self.scenarios.items()}
        return dict(export.plain({"designs": designs, **facts}))

    def plot(self) -> Figure:
        """A pyplot figure with each design's mean and interval. Needs the `plot` extra.

        It has a chart for each of up to 12 outputs, the limited ones first, and up to 40 designs.
        """
        from . import comparisons

        return comparisons.plot_evaluation(self)

    def save_report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        names: Mapping[Any, str] | None = None,
        units: Mapping[Any, str] | None = None,
        labels: Labels | None = None,
        designs: Sequence[str] | None = None,
        model: str | None = None,
    ) -> Path:
        """Write one HTML file with no script and no link, and return its path.

        It opens with each design's verdict, and what gets worse than in the first design.

        Args:
            path: The file to write.
            title: The heading.
            names: What to call some variables and outputs, such as `{"n_reg": "clerks"}`.
            units: The unit of each of some of them, such as `{"wait": "minutes"}`.
            labels: A label for each entry of the arrays, such as the hours. A list serves every
                array of its length, and a dict has a list for each of some arrays.
            designs: What to call each design, such as `["today", "proposed"]`.
            model: The model's name.
        """
        from .report import html, of_evaluation

        page = of_evaluation.page(self, Heading(title, names, units, model, labels), designs)
        return html.save(page, path)

    def _repr_html_(self) -> str:
        from .report import html, of_evaluation

        return html.first_screen(of_evaluation.with_table(self))

    def _place(self, argument: str, design: Any) -> int:
        try:
            return range(len(self.designs))[operator.index(design)]
        except (TypeError, IndexError) as error:
            valid = f"must be a position in designs, from 0 to {len(self.designs) - 1}"
            raise type(error)(f"{argument}: {valid}; got {show(design)}") from None

    def _columns(self) -> export.Columns:
        if self.scenarios:
            each, columns = [own._columns() for own in self.scenarios.values()], export.Columns()
            for name in each[0]:
                columns[name] = [own[name][at] for at in range(len(self.designs)) for own in each]
            columns.add("scenario", list(self.scenarios) * len(self.designs))
            return columns
        columns, differences = export.Columns(), self.differences
        items = [decision.items(x) for x in self.designs]
        if any(own.keys() != items[0].keys() for own in items):
            items = [{"design": x} for x in self.designs]
        for name in items[0]:
            columns.add(name, [own[name] for own in items])
        for at, name in enumerate(what_if.names(self)):
            columns.add(name, self.mean[:, at])
            columns.add(f"{name}_std", self.std[:, at])
            columns.add_ends(name, self.ci[:, at])
            changes = [own[self.outputs[at]] for own in differences]
            columns.add_estimates(f"{name}_change", changes)
        columns.add("n", self.n)
        if self.feasibility:
            columns.add("feasibility", list(self.feasibility))
        return columns
