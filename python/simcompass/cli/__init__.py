"""The `simcompass` command."""

import io
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Any

import click

from .._core import __version__
from .._text.names import suggestion
from . import _inventory, _lists, _report, _reproduce, _run
from ._refusals import explain, in_terms_of_options
from ._solving import BAD_INPUT, INTERRUPTED, Command, Invocation
from ._streams import complain

_EPILOG = """\
examples:
  simcompass inventory --stockout-limit 5%
  simcompass run model.py:simulate --var agents=1:40 --minimize cost \\
      --subject-to "service >= 0.8" --budget 2000
  simcompass report run.db
  simcompass reproduce 5 --quick

"simcompass COMMAND --help" lists a command's options.
Exit status: 0 on success, 1 with no confirmed answer, 2 on bad input, 130 after Ctrl-C."""


class _Commands(Command, click.Group):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in self.commands:
            hint = suggestion(cmd_name, self.commands) or f" Choose from {', '.join(self.commands)}"
            raise ValueError(f"there is no command {cmd_name!r}.{hint}")
        return self.commands[cmd_name]

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_Commands,
    commands=[
        _run.run,
        _run.frontier,
        _lists.evaluate,
        _lists.select,
        _report.report,
        _inventory.inventory,
        _reproduce.reproduce,
    ],
    invoke_without_command=True,
    subcommand_metavar="COMMAND [ARGS]...",
    epilog=_EPILOG,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "show_default": True,
        "max_content_width": 100,
    },
)
@click.version_option(__version__, message="simcompass %(version)s")
@click.pass_context
def _commands(context: click.Context) -> None:
    """Find the best design of a noisy simulation, within limits."""
    if context.invoked_subcommand is None:
        raise ValueError(f"give a command: {', '.join(_commands.commands)}. --help has examples")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that `argv` or the process's arguments give, and return the exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    invocation = Invocation(list(sys.argv[1:] if argv is None else argv), owns_process=argv is None)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            with _commands.make_context(
                "simcompass", list(invocation.words), obj=invocation
            ) as context:
                return int(_commands.invoke(context))
    except click.exceptions.Exit as end:
        raise SystemExit(end.exit_code) from None
    except click.UsageError as error:
        complain(f"error: {explain(error, invocation.words)}")
        return BAD_INPUT
    except KeyboardInterrupt:
        complain("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, TypeError, OSError, ImportError) as error:
        if invocation.traceback:
            traceback.print_exc()
        complain(f"error: {in_terms_of_options(str(error))}")
        return BAD_INPUT


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    complain(f"warning: {message}")
