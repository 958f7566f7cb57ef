"""Refusals in one line, which names the option and suggests the nearest valid name."""

import re
from collections.abc import Sequence

import click

from .._text.names import nearest

# The library's errors start with the name of a keyword. These have another name here.
_OPTIONS = {
    "bounds": "--var",
    "constraints": "--subject-to",
    "objective": "--minimize/--maximize",
    "ranges": "--range",
    "x0": "--start",
    "rng": "--seed",
    "expressions": "--show",
    "candidates": "--designs",
    "units": "--unit",
    "report": "--report",
    "argv": "--command",
    "simulate": "the model",
}
_SAME_NAME = (
    *("budget", "confidence", "method", "workers", "checkpoint", "max_time", "timeout", "command"),
    *("mean_demand", "mean_lead_time", "holding_cost", "order_cost", "unit_cost"),
    *("backlog_cost", "periods", "stockout_limit", "max_failure_rate"),
    *("baseline", "warm_start", "tolerance", "vary", "levels", "designs", "replications"),
    *("delta", "epsilon", "in_flight", "scenarios", "coverage"),
)


_DASHES = ("\N{EN DASH}", "\N{EM DASH}")


def explain(error: click.UsageError, words: Sequence[str]) -> str:
    """Click's refusal of the command line `words`, in our words."""
    if isinstance(error, click.NoSuchOption) and error.ctx is not None:
        # Click reads -budget as -b and more.
        clusters = (w for w in words if re.match(r"-[^\W\d]", w) and error.option_name[1] in w)
        return _unknown(
            next(clusters, error.option_name) if error.option_name[1] != "-" else error.option_name,
            error.ctx,
        )
    if isinstance(error, click.BadParameter) and isinstance(error.param, click.Option):
        return f"{error.param.opts[0]}: {error.message}"
    return error.message


def refuse_leftovers(words: Sequence[str], most: int = 0) -> None:
    """A command takes `most` of the `words` that belong to no option."""
    for at, word in enumerate(words):
        if word.startswith(_DASHES):
            raise ValueError(_unknown(word, click.get_current_context()))
        if at >= most:
            raise ValueError(
                f"unexpected {word!r}: quote a value that has spaces, "
                "and repeat the option for each further value"
            )


def _unknown(word: str, context: click.Context) -> str:
    """The library's keyword for an option, such as --objective, is a near name too."""
    typed = word.partition("=")[0]
    if context.parent is None:
        return f"unknown option {typed}: a command's options go after its name"
    meanings = {name: name for each in context.command.get_params(context) for name in each.opts}
    for keyword, options in _OPTIONS.items():
        if options.partition("/")[0] in meanings:
            meanings[f"--{keyword}"] = options
    meant = nearest(typed, [name for name in meanings if name.startswith("-")])
    hint = f"Did you mean {meanings[meant]!r}?" if meant else f"See {context.command_path} --help"
    return f"unknown option {typed}. {hint}"


def in_terms_of_options(message: str) -> str:
    """`message` with the keyword that it blames replaced by the option that sets it."""
    blamed = re.match(r"(\w+)(\[\d+\])?(?=:)", message)
    if blamed is None:
        return message
    keyword, rest = blamed[1], message[blamed.end() :]
    if keyword in _SAME_NAME:
        return f"--{keyword.replace('_', '-')}{rest}"
    return _OPTIONS.get(keyword, blamed[0]) + rest
