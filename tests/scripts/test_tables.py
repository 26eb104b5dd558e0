"""The table writer: a cell stays text in every format."""

from evaluation.draw.tables import Table, write_csv

TABLE = Table.labelled(["name", "n"], [["[a|<b>&\\x", "7"], ["two\nlines", "1,000"]])


def test_markdown():
    assert TABLE.markdown() == ["| name | n |", "| --- | ---: |", r"| [a\|\<b>&\x | 7 |",
                                "| two lines | 1,000 |"]
    assert TABLE.markdown(padded=True)[:2] == ["| name        |     n |", "| ----------- | ----: |"]


def test_html():
    page = TABLE.html("values", ['"odd'])
    assert r'<tr class="&quot;odd"><td>[a|&lt;b&gt;&amp;\x</td><td>7</td></tr>' in page
    assert "<tr><td>two" in page


def test_latex():
    assert TABLE.latex(spaced=[1])[4:7] == [
        r"{}[a\textbar{}\textless{}b\textgreater{}\&\textbackslash{}x & 7 \\", r"\addlinespace",
        r"two lines & 1,000 \\"]


def test_csv(tmp_path):
    write_csv(tmp_path / "a.csv", [{"@b": "=1+1", "c": True}, {"a": "-5"}], first=["a"])
    assert (tmp_path / "a.csv").read_text().splitlines() == ["a,'@b,c", ",'=1+1,1", "-5,,"]
