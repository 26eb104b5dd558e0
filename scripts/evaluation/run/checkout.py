"""The source tree that these scripts are part of."""

from pathlib import Path

from evaluation.messages import Failed
from evaluation.run.programs import call

ROOT = Path(__file__).resolve().parents[3]


def source_commit() -> str:
    """With -dirty if tracked files have changed; "unknown" outside a git checkout."""
    if not (ROOT / ".git").exists():
        return "unknown"
    try:
        return call(["git", "describe", "--always", "--dirty", "--exclude=*"], cwd=ROOT).strip()
    except Failed:
        return "unknown"
