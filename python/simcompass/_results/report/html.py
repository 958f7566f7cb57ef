"""A page as HTML."""

import datetime
import os
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..._text.phrases import printable
from .. import files
from .blocks import Page, filled

_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
    auto_reload=False,
)
_TEMPLATES.filters |= {"filled": filled, "kind": lambda block: type(block).__name__}


def save(page: Page, path: str | os.PathLike[str], reload_after: int | None = None) -> Path:
    """A page that reloads, after so many seconds, also gives the time at which it was written."""
    now = datetime.datetime.now()
    date = f"{now.day} {now:%B %Y}" + f", {now:%H:%M:%S}" * bool(reload_after)
    text = _TEMPLATES.get_template("report.html").render(page=page, date=date, reload=reload_after)
    return files.write(files.target(path, ".html"), text.encode())


def first_screen(page: Page) -> str:
    return _TEMPLATES.get_template("notebook.html").render(page=page)
