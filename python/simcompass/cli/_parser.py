"""An argument parser whose refusals are one line that suggests the nearest valid name."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from .._problem.names import nearest, suggestion

# The library's errors start with the name of a keyword. These have another name here.
_OPTIONS = {
    "bounds": "--var",
    "constraints": "--subject-to",
    "objective": "--minimize/--maximize",
    "ranges": "--range",
    "x0": "--start",
    "rng": "--seed",
    "argv": "--command",
    "simulate": "the model",
}
_SAME_NAME = (
    *("budget", "confidence", "method", "workers", "checkpoint", "max_time", "timeout", "command"),
    *("mean_demand", "mean_lead_time", "holding_cost", "order_cost", "unit_cost"),
    *("backlog_cost", "periods", "stockout_limit", "max_failure_rate"),
)


class Parser(argparse.ArgumentParser):
    """Raises ValueError where argparse would print its usage and exit."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings
        )

    def error(self, message: str) -> NoReturn:
        raise ValueError(message.removeprefix("argument "))

    def parse_known_args(  # type: ignore[override]
        self, args: Sequence[str] | None = None, namespace: Any = None
    ) -> tuple[Any, list[str]]:
        # Each command refuses its own leftovers, as it alone knows its options.
        namespace, left = super().parse_known_args(args, namespace)
        if not left:
            return namespace, left
        if not left[0].startswith(("-", "\N{EN DASH}", "\N{EM DASH}")):
            self.error(
                f"unexpected {left[0]!r}: quote a value that has spaces, "
                "and repeat the option for each further value"
            )
        name = left[0].partition("=")[0]
        if self._subparsers is not None:
            self.error(f"unknown option {name}: a command's options go after its name")
        self.error(f"unknown option {name}.{self._hint(name)}")

    def _hint(self, typed: str) -> str:
        """The nearest option. The library's keyword for one, such as --objective, counts too."""
        meanings = {option: option for option in self._option_string_actions}
        for keyword, options in _OPTIONS.items():
            if options.partition("/")[0] in self._option_string_actions:
                meanings[f"--{keyword}"] = options
        meant = nearest(typed, meanings)
        return f" Did you mean {meanings[meant]!r}?" if meant else f" See {self.prog} --help"

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            names = [str(choice) for choice in action.choices]
            hint = suggestion(str(value), names) or f" Choose from {', '.join(names)}"
            raise argparse.ArgumentError(action, f"there is no {value!r}.{hint}")


def in_terms_of_options(message: str) -> str:
    """`message` with the keyword that it blames replaced by the option that sets it."""
    blamed = re.match(r"(\w+)(\[\d+\])?(?=:)", message)
    if blamed is None:
        return message
    keyword, rest = blamed[1], message[blamed.end() :]
    if keyword in _SAME_NAME:
        return f"--{keyword.replace('_', '-')}{rest}"
    return _OPTIONS.get(keyword, blamed[0]) + rest
