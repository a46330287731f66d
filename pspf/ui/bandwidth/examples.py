"""Settings of the laboratory that are worth seeing. The tab's sentence says what each shows."""

from typing import Any

EXAMPLES: dict[str, dict[str, Any]] = {
    "A claw": {},
    "Two humps": {"prior": "separated"},
    "A plain Gaussian": {"prior": "gaussian"},
    "A peak within a peak": {"prior": "kurtotic", "along": "n"},
    "Out in the tail": {"prior": "skewed", "y": -2.5},
    "Five dimensions": {"prior": "bimodal", "d": 5, "along": "d"},
    "Shape your own": {"prior": "shaped"},
}
