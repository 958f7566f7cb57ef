"""Markdown tables for every benchmark, and the way into the pages that show them."""

from __future__ import annotations

import math
import re
from pathlib import Path

from simcompass._text.tables import markdown as table

__all__ = ["gap", "publish", "share", "table"]

ROOT = Path(__file__).parents[2]
PAGES = (ROOT / "docs/benchmarks.md", ROOT / "benches/README.md", ROOT / "benches/suite/README.md")


def share(value: float | None, decimals: int = 0) -> str:
    return "" if value is None else f"{value:.{decimals}%}"


def gap(value: float) -> str:
    if value == math.inf:
        return "∞"
    return f"{value:z.2f}" if value < 10 else f"{value:,.0f}"


def publish(sections: dict[str, str], *pages: Path) -> None:
    """Replaces what stands between `<!-- name -->` and `<!-- /name -->` for each section."""
    for name, content in sections.items():
        for page in pages or PAGES:
            text = page.read_text(encoding="utf-8")
            if found := re.search(f"<!-- {name} -->\n(.*?)<!-- /{name} -->", text, re.DOTALL):
                text = f"{text[: found.start(1)]}\n{content}\n\n{text[found.end(1) :]}"
                page.write_text(text, encoding="utf-8")
                break
        else:
            raise ValueError(f"no page has the markers <!-- {name} --> and <!-- /{name} -->")
