import hashlib
import os
import re
import shutil
import subprocess

import pytest
from matplotlib.figure import Figure

import spinwind as sw
from tests.archive.records import TURBINE, raw
from tests.report.reading import Page

NAME = '<script>document.title="run"</script> $x^$'
# A policy on the page forbids its own scripts, so the browser looks at it from a page around it.
INSPECTOR = """<iframe src="report.html" width="900" onload="
    const page = this.contentDocument;
    document.body.textContent = JSON.stringify([
        page.title,
        [...page.images].filter(image => image.naturalWidth > 400).length,
        page.scripts.length,
        page.documentElement.scrollWidth <= 900])"></iframe>"""


@pytest.fixture
def statistics():
    frame = raw(24_000).drop(range(6000, 12_000))
    frame.loc[:999, "v1"] = 0
    return sw.process(frame, TURBINE.replace(name=NAME))


def test_a_page_holds_its_inputs_and_needs_no_network(statistics, tmp_path, reference):
    points = reference / "tunnel-cup.csv"
    results = [statistics, sw.calibration.read_tunnel(points)]
    sw.report.write(results, tmp_path / "report.html", files=[points])
    page = (tmp_path / "report.html").read_text("utf-8")
    assert hashlib.sha256(points.read_bytes()).hexdigest() in page
    assert f"spinwind {sw.__version__}" in page
    assert (
        "Of 18,000 samples, 17,000 were used and 1,000 (5.6 %) were left out." in Page(page).texts
    )
    assert "<script" not in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def test_plots_draw_on_given_axes(statistics):
    first, second = Figure().subplots(2)
    assert sw.report.plots.time_series(statistics, first) is first
    assert first.lines[0].get_ydata()[0] == statistics.speed_mean.iloc[0]
    legend = sw.report.plots.coverage(statistics, second).get_legend()
    assert [text.get_text() for text in legend.texts] == ["valid", "stuck"]


@pytest.mark.wording
def test_only_results_make_a_report(tmp_path):
    with pytest.raises(sw.InputError, match="takes the result"):
        sw.report.write({"speed": 8}, tmp_path / "report.html")


def test_in_a_browser(statistics, tmp_path):
    browser = shutil.which("chromium")
    if not browser and os.environ.get("SPINWIND_TEST_BROWSER") != "required":
        pytest.skip("Chromium is not installed")
    sw.report.write(statistics, tmp_path / "report.html")
    (tmp_path / "inspector.html").write_text(INSPECTOR)

    def run(*arguments):
        flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
        flags += ["--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"]
        done = subprocess.run([browser, *flags, *arguments], capture_output=True, timeout=180)
        return done.stdout.decode()

    seen = run("--dump-dom", (tmp_path / "inspector.html").as_uri())
    assert '["Period statistics of &lt;script&gt;' in seen
    assert '$x^$",4,0,true]' in seen
    run(f"--print-to-pdf={tmp_path / 'report.pdf'}", (tmp_path / "report.html").as_uri())
    assert (tmp_path / "report.pdf").read_bytes().count(b"/Subtype /Image") >= 4
