"""How large the paper's workloads are, so that a plan for its figures can be checked beforehand.

No other workload needs an entry: it runs all the same, and its tables are left out of estimates.
"""

from dataclasses import dataclass
from typing import Optional, Sequence

from evaluation.plan.points import option


@dataclass(frozen=True)
class Size:
    scale_option: str
    default_scale: float
    rows_per_unit: float  # of that option
    row_bytes: float
    inserted_bytes_per_s: float = 0  # by one worker


_DEFAULT_WORKLOAD = "ycsb"
_SIZES = {"ycsb": Size("rows", 1e6, 1, 1060),
          "tpcc": Size("warehouses", 4, 500_000, 220, inserted_bytes_per_s=150e6)}


def size_of(options: Sequence[str]) -> Optional[Size]:
    """For the workload that a command line runs."""
    return _SIZES.get(option(options, "workload") or _DEFAULT_WORKLOAD)
