"""Drawing, for real."""

from pathlib import Path

from evaluation import plot


def test_added_controls_get_labels_and_dashes_of_their_own(scripts, monkeypatch):
    monkeypatch.setenv("MODEL_VARIANTS", "wait_die-none wound_wait-none timestamp-none")
    canvases, render = [], plot.render

    def render_and_keep(*arguments):
        canvases.append(render(*arguments))
        return canvases[-1]

    monkeypatch.setattr(plot, "render", render_and_keep)
    assert scripts.compare("--variants *-none --sweep threads=1,2 --repeats 1").status == 0
    assert Path("results/compare/compare.png").read_bytes().startswith(b"\x89PNG")
    labels = [text.get_text() for text in canvases[0].legends[0].get_texts()]
    assert labels == [f"No logging ({control})" for control in (
        "NO_WAIT", "OCC", "MVCC", "WAIT_DIE", "WOUND_WAIT", "TIMESTAMP")]
    assert len({plot.dashes(index) for index in range(len(labels))}) == len(labels)
