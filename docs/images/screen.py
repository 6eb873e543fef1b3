"""Draw the README's picture: `python docs/images/screen.py`."""

from pathlib import Path

import numpy as np

import hsic_fast as hf


def main() -> None:
    rng = np.random.default_rng(0)
    n = 200
    outcome = rng.uniform(-2, 2, n)
    columns = {f"noise {k}": rng.normal(size=n) for k in range(1, 1995)}
    columns |= {
        "line": 0.4 * outcome + rng.normal(size=n),
        "parabola": 0.55 * outcome**2 + rng.normal(size=n),
        "wave": np.cos(2 * outcome) + rng.normal(size=n),
        "step": (outcome > 0.5) + rng.normal(size=n),
        "funnel": (outcome + 2.2) * rng.normal(size=n),
        "ring": rng.choice([-1, 1], n) * np.sqrt(4 - outcome**2) + 0.4 * rng.normal(size=n),
    }
    figure = hf.screen(columns, outcome).plot().figure
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)


if __name__ == "__main__":
    main()
