"""Optional packages, imported only when used."""

from importlib import import_module
from types import ModuleType


def require(module: str, *, extra: str) -> ModuleType:
    """Import `module`, or raise an ImportError that says what to install."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        missing = (error.name or module).partition(".")[0]
        raise ModuleNotFoundError(
            f"{missing} is not installed. It comes with simcompass's '{extra}' extra: "
            f'run pip install ".[{extra}]" in the simcompass checkout',
            name=error.name,
        ) from error
