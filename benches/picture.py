"""Draws the README's picture. `make docs` runs this."""

from pathlib import Path

import simcompass as sc

if __name__ == "__main__":
    result = sc.minimize(
        sc.models.Inventory(),
        {"s": (900, 1250), "Q": (1, 500)},
        constraints=["stockout_rate <= 0.1"],
        budget=2000,
        rng=1,
    )
    result.plot().savefig(Path(__file__).parents[1] / "docs" / "result.png", dpi=110)
