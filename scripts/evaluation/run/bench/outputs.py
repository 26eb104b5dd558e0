"""Reading figures from what the measured programs print."""

import re

from evaluation.messages import Failed
from evaluation.sample import Json
from evaluation.store.rounds import Figures


def numbers_in(report: Json, prefix: str = "") -> Figures:
    """Nested keys are joined by a dot."""
    figures: Figures = {}
    for key, value in report.items():
        if isinstance(value, dict):
            figures.update(numbers_in(value, f"{prefix}{key}."))
        elif isinstance(value, (int, float)):
            figures[prefix + key] = float(value)
    return figures


def peer_figures(output: str) -> Figures:
    """DBx1000 prints bytes in units of 10^9."""
    def read(name: str) -> float:
        match = re.search(rf"^\s*{name}:\s+(\d[\d.e+-]*)", output, re.MULTILINE)
        if not match:
            raise Failed(f"the peer printed no {name}")
        return float(match[1])

    return {"throughput": read("Throughput"), "committed": read("num_commits"),
            "log_bytes": read("log_bytes") * 1e9}


def with_quotients(figures: Figures) -> Figures:
    for name, above, below in (("bytes_per_txn", "log_bytes", "committed"),
                               ("records_per_txn", "records", "committed"),
                               ("lv_bytes_per_record", "lv_bytes", "records"),
                               ("log_bytes_per_s", "log_bytes", "seconds"),
                               ("disk_bytes_per_s", "disk_bytes", "seconds"),
                               ("replay_bytes_per_s", "replay_bytes", "replay_seconds")):
        if above in figures and figures.get(below):
            figures[name] = figures[above] / figures[below]
    if "replay_seconds" in figures:
        figures["recovery_seconds"] = figures["load_seconds"] + figures["replay_seconds"]
    return figures
