"""The claims, the plots, the report and the manual, from the model's known numbers."""

import csv
import re
from pathlib import Path

import pytest
from evaluation.draw import plot, publish
from evaluation.draw.style import style_of
from evaluation.judge.paper import advice
from evaluation.judge.paper.experiment import Experiment
from evaluation.messages import UsageError
from evaluation.plan.paper.figures import FIGURES
from evaluation.plan.points import option
from evaluation.store.results import Store

pytestmark = pytest.mark.usefixtures("no_plots")
HDD = "--figure hdd-logging,hdd-recovery --repeats 1"


def experiment(profile="laptop"):
    return Experiment.stored_in(Store(Path("results", profile)))


def judged(profile="laptop"):
    """A function that finds a claim's verdict by a part of its text."""
    verdicts = experiment(profile).verdicts()

    def find(text):
        (found,) = [v for v in verdicts if text in v.claim.text]
        return found.status, found.ours, found.range, found.reason

    return find


def test_claims_are_judged_by_what_was_measured(scripts, tmp_path):
    assert scripts.figures(f"--repeats 1 --ram-dir {tmp_path}").status == 0
    assert all(v.ours for v in experiment().verdicts())
    verdict = judged()
    status, ours, _, reason = verdict("logging, Taurus data ÷ serial data, YCSB")
    assert (status, ours) == ("measured", "8×") and "the paper got 89% of its 8 : 1" in reason
    assert verdict("fastest ÷ slowest")[:2] == ("measured", "1×")
    status, ours, _, reason = verdict("Silo-R, Payment")
    assert (status, ours) == ("differs", "10×")
    assert "(100%, 100% of their bandwidth)" in reason and "(100 : 1,000) alone give 10×" in reason
    assert verdict("NVMe recovery, Taurus command ÷ Silo-R")[:2] == ("left to simulation",
                                                                     "5× (YCSB)")
    # Within 20% of the paper's 9.9, but not for the paper's reason.
    assert verdict("NVMe logging, Taurus data")[:2] == ("left to simulation", "8× (YCSB)")
    assert verdict("SIMD")[:2] == ("measured", "90%")
    assert verdict("per command record")[:2] == ("measured", "9 B")
    status, ours, _, reason = verdict("per data record")
    assert (status, ours) == ("differs", "9 B")
    assert reason.startswith("Least at ρ"), "a measured value was blamed on the simulated table"
    assert verdict("Size of a data record")[:2] == ("differs", "10×")
    assert verdict("share of the time, Payment")[1] == "40%"

    page = Path("results/laptop/report.html").read_text()
    assert page.count('src="data:image/png') == page.count("Set-up: ") == len(FIGURES)
    assert page.index("<img") < page.index("Which scheme to choose") < page.index('id="claims"')
    assert not re.search(r'(src|href)="(?!#|data:)', page)


@pytest.mark.parametrize("fault, status, reason", [
    ("slow", "differs", "1k txn/s with 8 threads on 2 cores (2% of 8"),
    ("limited", "differs", "while real I/O fell behind"), ("crash", "failed", "is</b> full")])
def test_the_reason_follows_the_facts(scripts, fault, status, reason):
    scripts.fault(silor=fault)
    scripts.figures(HDD)
    verdict = judged()
    found = verdict("Silo-R, Payment")
    assert found[0] == status and reason in found[3]
    assert verdict("SIMD")[0] == "not measured"


def test_plots_mark_what_could_mislead(scripts):
    scripts.fault(silor="limited", plover="crash")
    scripts.figures(HDD)
    figure = experiment().figures["hdd-logging"]
    canvas = plot.render(figure, experiment().store)
    assert "8 emulated HDD disks of 5.71 MB/s" in canvas.texts[1].get_text()
    legend = " ".join(text.get_text() for text in canvas.legends[0].texts)
    assert "more threads than cores" in legend and "real I/O fell behind" in legend
    axes = canvas.axes[0]
    assert axes.get_title() == "YCSB, data\n3 points failed" and "txn/s" in axes.get_ylabel()
    squares = {line.get_xdata()[0]: (line.get_ydata()[0], line.get_markerfacecolor())
               for line in axes.lines if line.get_marker() == "s"}
    assert squares == {1: (45680, "#e69f00"), 2: (45680, "#e69f00"), 8: (45680, "none")}
    styles = {s.label: style_of(s.variant) for panel in figure.panels for s in panel.series}
    assert len({s.colour for s in styles.values()}) == len({s.marker for s in styles.values()}) == 9
    lines = {line.get_label(): line.get_linestyle() for line in axes.lines}
    assert (lines["Taurus data"], lines["Taurus data, paper's LVs"]) == ("-", "--")


def test_plots_are_redrawn_without_rundb(scripts):
    scripts.figures(HDD)
    Path("results/laptop/report.html").unlink()
    scripts.answer = scripts.binary = None
    assert scripts.figures("plot").status == 0 and not scripts.calls
    assert "Figure 9: Logging on hard disks" in Path("results/laptop/report.html").read_text()
    assert {path.name for path in Path("results/laptop/figures").iterdir()} == {
        f"hdd-{step}.{kind}" for step in ("logging", "recovery") for kind in ("png", "pdf", "csv")}
    with open("results/laptop/figures/hdd-logging.csv", encoding="utf-8") as file:
        rows = {(row["panel"], row["series"], row["x"]): row for row in csv.DictReader(file)}
    row = rows["YCSB, data", "Serial data", "8"]
    assert (float(row["median"]), row["simulated"], row["failed"]) == (5710, "0", "0")

    Path("results/laptop/figures/timeline.png").write_bytes(b"drawn")
    scripts.figures("plot")
    assert "base64,ZHJhd24=" in Path("results/laptop/report.html").read_text()


def test_a_smoke_report_does_not_hold_the_paper_to_its_two_disks(scripts):
    scripts.figures("--profile smoke --figure 9")
    status, ours, _, reason = judged("smoke")("logging, Taurus data ÷ serial data, YCSB")
    assert (status, ours) == ("not judged", "2×") and "the paper got 89% of its 8 : 1" in reason


def test_simulation_gives_every_claim_a_verdict_and_a_range(scripts, tmp_path, root):
    assert scripts.figures("--profile simulated").status == 0
    made = experiment("simulated")
    assert all(v.status in ("simulated", "differs") and " to " in v.range and v.shipped
               for v in made.verdicts())
    verdict = judged("simulated")
    status, ours, spread, reason = verdict("logging, Taurus command ÷ serial command")
    assert (status, ours, spread) == ("differs", "8× (YCSB)", "4 to 16×")
    assert "10M txn/s with 80 threads that wait 80% of the time at log.h:1" in reason
    assert verdict("NVMe logging, Taurus data")[:3] == ("simulated", "8× (YCSB)", "8 to 8×")
    assert verdict("throughput that Taurus command logging costs")[1] == "0%"
    # The model's last pass counts, and doubles this.
    assert verdict("NVMe recovery, Taurus command ÷ Silo-R")[1] == "10× (YCSB)"

    assert scripts.figures("--profile simulated").status == 0 and not scripts.calls
    (tmp_path / "figures.md").write_text((root / "docs/figures.md").read_text())
    scripts.figures(f"docs --profile simulated --docs {tmp_path}")
    text = (tmp_path / "figures.md").read_text()
    assert "| 2.9× | differs | 8× (YCSB) | 4 to 16× | 8× (YCSB) |" in text
    images = re.findall(r"\]\((images/.*)\)", text)
    assert len(images) >= 3 and all((tmp_path / image).exists() for image in images)


def test_simulated_figures_repeat_with_other_seeds(scripts):
    assert scripts.figures("--profile simulated --figure mvcc --repeats 2").status == 0
    seeds = [option(call, "seed") for call in scripts.calls if call[0] == "run"]
    assert seeds.count("1") == seeds.count("2") == len(seeds) / 2 > 0


def test_central_is_in_our_own_figures_and_not_in_the_papers(scripts, monkeypatch):
    monkeypatch.setenv("MODEL_VARIANTS", "no_wait-central-command occ-central-data")
    papers = ",".join(map(str, range(5, 19)))
    assert "central" not in scripts.figures(f"variants --figure {papers}").out
    assert "no_wait-central-command" in scripts.figures("variants --figure equal-disks").out


def test_the_advice_follows_the_results(scripts):
    scripts.fault(taurus="slow", silor="slow", plover="slow")
    scripts.figures("--profile simulated --figure equal-disks")
    first, *_, last = advice.sentences(experiment("simulated"))
    assert first.startswith("For short transactions (YCSB) on 80 workers, choose RAID-0 command.")
    assert "it logs at 5× (RAID-0 data)" in first and "choose RAID-0 data" in last


def test_the_manual_changes_between_its_markers_alone(scripts, tmp_path, root):
    manual = tmp_path / "figures.md"
    original = (root / "docs/figures.md").read_text()
    manual.write_text(original)
    scripts.figures("--figure latency --repeats 1")
    with pytest.raises(UsageError, match="the manual stays as it is"):
        scripts.figures(f"docs --docs {tmp_path}")
    assert manual.read_text() == original

    scripts.figures(HDD)
    scripts.figures(f"docs --docs {tmp_path}")
    text = manual.read_text()
    assert "Silo-R, Payment (Figure 9) | 5.2× | differs | 10× | 10× |" in text
    begin, end = publish.markers(simulated=False)
    assert text.split(begin)[0] == original.split(begin)[0]
    assert text.split(end)[1] == original.split(end)[1]
