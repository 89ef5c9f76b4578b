"""PDFs, workbooks and a notebook's plots."""

import openpyxl
import pandas as pd
import pypdf
import pytest
from matplotlib import pyplot

import spinwind as sw
from tests.cli.test_same_as_python import RESULTS, folder  # noqa: F401
from tests.messages import codes, refused
from tests.test_docs import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")
EXPORT = ROOT / "examples" / "simulated-export.csv.gz"
NAME = "=1+1 <b>&amp; α"


@pytest.fixture(scope="module")
def curve():
    return sw.performance.power_curve(sw.selection.Sources(EXPORT, where={"turbine": "T01"}))


def test_a_pdf_has_numbered_pages_and_names_what_it_is_about(curve, tmp_path):
    result = sw.performance.warranty(
        curve, ROOT / "examples" / "warranted.csv", guarantee=0.97, site=NAME
    )
    sw.report.write(result, tmp_path / "warranty.pdf", files=[EXPORT])
    pages = [page.extract_text() for page in pypdf.PdfReader(tmp_path / "warranty.pdf").pages]
    assert all(f"Page {n} of {len(pages)}" in text for n, text in enumerate(pages, 1))
    assert all(text in pages[0] for text in (NAME, "T01", "2024-01-01 to 2024-05-09"))


def test_a_workbook_keeps_text_units_and_doubts(curve, tmp_path):
    sw.write_table(curve, path := tmp_path / "curve.xlsx")
    book = openpyxl.load_workbook(path)
    assert [row[:2] for row in list(book["Table"].values)[:2]] == [
        ("speed", "power"),
        ("m/s", "kW"),
    ]
    assert {"Findings", "Annual energy production"} <= set(book.sheetnames)
    again = sw.performance.aep(path)
    pd.testing.assert_frame_equal(again.table, curve.aep.table)
    assert "no-transfer-function" in codes(again.doubts)
    sw.write_table(pd.DataFrame({NAME: [NAME, "#N/A", "007"]}), path)
    cells = [cell for (cell,) in openpyxl.load_workbook(path)["Table"]]
    assert [(x.value, x.data_type) for x in cells] == [
        (x, "s") for x in (NAME, NAME, "#N/A", "007")
    ]


def test_another_suffix_is_refused_before_any_work(curve, cli, tmp_path):
    with refused("bad-argument"):
        sw.report.write(curve, tmp_path / "report.docx")
    for option, name in (("--report", "report.docx"), ("-o", "table.xls")):
        answer = cli("aep", "absent.csv", option, tmp_path / name)
        assert (answer.status, name in answer.err) == (1, True)


@pytest.mark.slow
@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_has_a_pdf_a_workbook_and_a_plot(kind, folder, monkeypatch, tmp_path):  # noqa: F811
    monkeypatch.chdir(folder)
    monkeypatch.setattr(
        "spinwind.report._section.figures", lambda result: []
    )  # drawn once is enough
    result = RESULTS[kind]()
    sw.report.write(result, tmp_path / "report.pdf")
    sw.write_table(result, tmp_path / "tables.xlsx")
    assert "Page 1 of" in pypdf.PdfReader(tmp_path / "report.pdf").pages[0].extract_text()
    assert openpyxl.load_workbook(tmp_path / "tables.xlsx")["Table"].max_row > len(result.table)
    assert result.plot().axes
    pyplot.close("all")
