"""An ordinary file gives the numbers of a clean one, and an ambiguous one gives a message."""

import bz2
import csv
import gzip
import io
import lzma

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import spinwind as sw
from tests.messages import warns

CLEAN = """time,v1,v2,azimuth
2024-04-13 16:00:00,4.18,-1.86,0
2024-04-13 16:00:00.1,3.78,1.72,6.5
2024-04-13 16:00:00.2,3.66,1e-3,13
2024-04-13 16:00:00.3,3.76,0.67,19.5
"""
HEADER, BODY = CLEAN.split("\n", 1)
TRUTH = pd.read_csv(io.StringIO(CLEAN), index_col=0)
TRUTH.index = pd.to_datetime(TRUTH.index, format="ISO8601").as_unit("ns")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "log.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return sw.read_table(tmp_path / "log.csv", **options)

    return read


def with_commas(delimiter):
    return CLEAN.replace(",", delimiter).replace(".", ",")


def quoted(text):
    return "".join(",".join(f'"{c}"' for c in line.split(";")) + "\n" for line in text.splitlines())


def workbook():
    TRUTH.to_excel(stream := io.BytesIO(), startrow=2)
    return stream.getvalue()


SPELLINGS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "cp1252": f"Nørrekær\n{HEADER}\n,m/s,m/s,°\n{BODY}".encode("cp1252"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "semicolons and decimal commas": with_commas(";"),
    "tabs and decimal commas": with_commas("\t"),
    "spaces and decimal commas": with_commas(" "),
    "quoted": quoted(CLEAN.replace(",", ";")),
    "quoted decimal commas": quoted(with_commas(";")),
    "excel's hint": "sep=;\n" + with_commas(";"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "parquet": TRUTH.to_parquet(),
    "parquet with a nameless index": TRUTH.rename_axis(None).to_parquet(),
    "parquet of texts": pd.read_csv(io.StringIO(CLEAN), dtype=str).to_parquet(),
    "xlsx": workbook(),
    "titles": f"Turbine 4, raw, 10 Hz, day 3\nSerial,4310,,\n\n{CLEAN}",
    "comments": f"# logger 7\n# {CLEAN}# end\n",
    "toa5 under a title": f"Export\nTOA5,7,CR1000\n{HEADER}\nTS,m/s,m/s,Deg\n,Smp,Smp,Smp\n{BODY}",
    "units": f"{HEADER}\n[-],[m/s],[m s^-1],[deg]\n{BODY}",
    "units in names": f"Time,V1 [m/s],v2 (m/s),Azimuth [°]\n{BODY}",
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators in rows alone": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "repeated header": CLEAN.replace("13\n", f"13\n\ufeff{HEADER.upper()}\n{HEADER}\n"),
    "other case and spaces": f" Time Stamp , V 1,V2 ,AZIMUTH\n{BODY}",
    "signs": CLEAN.replace("-1.86", "−1.86").replace("4.18", "+4.18"),
    "date and time apart": "date," + CLEAN.replace(" ", ","),
    "reversed": "\n".join([HEADER, *BODY.splitlines()[::-1], ""]),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_the_same_numbers(read, name):
    pd.testing.assert_frame_equal(read(SPELLINGS[name]), TRUTH, check_exact=True)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.tuples(*[st.floats(allow_infinity=False) | st.floats(-99, 99)] * 2), min_size=1),
    st.sampled_from(["%r", "%.0f", "%.2f", "%+.6f", "%.17g", "%E", "%9.3f"]),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), ("|", ".")]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.none() | st.text("ab ,;\"'é|", max_size=6),
)
@pytest.mark.filterwarnings("ignore:.*looks like a marker")
def test_numbers_and_texts_as_python_reads_them(read, rows, form, marks, quoting, ending, note):
    cells = [["1.5", *(form % value for value in row)] for row in rows]
    truth = np.array([[float(cell) for cell in row] for row in cells])
    if np.isinf(truth).any():
        return
    notes = [] if note is None else [f"a{note}b"]
    writer = csv.writer(
        text := io.StringIO(), delimiter=marks[0], quoting=quoting, lineterminator=ending
    )
    writer.writerow(["v1", "v2", "v3", "note"][: 3 + len(notes)])
    writer.writerows([*(cell.replace(".", marks[1]) for cell in row), *notes] for row in cells)
    table = read(text.getvalue())
    truth[np.isin(truth, [9999, -9999, -99999])] = np.nan
    assert_array_equal(table[["v1", "v2", "v3"]], truth)
    assert note is None or set(table.note) == set(notes)


@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 9), st.binary(max_size=3))))
@pytest.mark.filterwarnings("ignore::spinwind.SpinwindWarning")
def test_damage_gives_a_table_or_our_own_error(read, edits):
    content = bytearray(CLEAN.encode())
    for place, length, replacement in edits:
        content[place : place + length] = replacement
    try:
        outcome = type(read(bytes(content))).__name__
    except sw.InputError as error:
        outcome = str(error)
    assert outcome == "DataFrame" or "log.csv: " in outcome


def test_missing_markers_compare_as_numbers_before_any_gain(read):
    markers = [
        "",
        "NAN",
        "NaN",
        "\\N",
        "#N/A",
        "-9999",
        "-9999.0",
        "-99999",
        "9999",
        "-77.70",
        "ERR",
    ]
    rows = "".join(f"{9999 + row},{marker}\n" for row, marker in enumerate(["3.6"] * 12 + markers))
    table = read(f"RECORD,v1\n{rows}", missing=[-77.7, "err"], units={"v1": "km/h"})
    assert_allclose(table.v1, [1] * 12 + [np.nan] * len(markers))
    assert table.RECORD[0] == 9999


@pytest.mark.parametrize(("delimiter", "last"), [(",", "7.25"), (";", "7,25"), (";", "7.25")])
def test_a_fraction_after_many_whole_numbers(read, delimiter, last):
    table = read(f"a{delimiter}b\n" + f"1{delimiter}2\n" * 30_000 + f"1{delimiter}{last}\n")
    assert table.b.iloc[-1] == 7.25


@pytest.mark.wording
@pytest.mark.parametrize(
    ("content", "place"),
    [
        (CLEAN.replace("3.78,", ""), "line 3: 3 field"),
        (CLEAN.replace("3.78", "3,78"), "line 3: 5 field"),
        (CLEAN.replace("04-13 16:00:00.1", "04-31 16:00:00.1"), "line 3: .* not a time stamp"),
        (CLEAN[:-9], "line 5: 3 field"),
        (CLEAN[:-5], "line 5: .*cut off"),
        (CLEAN[:-2], "line 5: .*cut off"),
        (CLEAN.replace(",0\n", ",0.0\n").replace(",13\n", ",13.0\n")[:-4], "line 5: .*cut off"),
    ],
)
def test_a_broken_row_is_left_out_with_its_line(read, content, place):
    with pytest.warns(sw.SpinwindWarning, match=f"log.csv: 1 row.* left out: {place}"):
        table = read(content)
    assert len(table) == 3
    pd.testing.assert_frame_equal(table, TRUTH.loc[table.index])


def test_a_row_left_out_keeps_its_place_in_time(read):
    with warns("unreadable-rows", lines=[2]):
        table = read("1,2\n3\n5,6\n", names=["a", "b"], start="2024-01-01", rate=2)
    assert table.a.to_dict() == {pd.Timestamp("2024"): 1, pd.Timestamp("2024-01-01 00:00:01"): 5}


def test_an_empty_row_may_be_a_lost_sample(read):
    with warns("empty-rows"):
        assert len(read("1,2\n,\n5,6\n", names=["a", "b"], start="2024-01-01", rate=2)) == 2


def test_units_of_wanted_columns_become_ours(read):
    content = "T,P,RH,Power,other\nCelcius,Millibars,%,W,%\n15,1013,80,2000,5\n"
    names = {"temperature": "T", "pressure": "P", "humidity": "RH"}
    table = read(content, require=["power"], columns=names)
    expected = {"temperature": 288.15, "pressure": 101_300, "humidity": 0.8, "power": 2, "other": 5}
    assert table.iloc[0].to_dict() == pytest.approx(expected)


def test_a_stray_word_in_another_column_makes_it_text(read):
    with warns("read-as-text", cell="off", column="state", line=4):
        assert read("v1,state\n1,1\n2,1\n3,off\n").state.tolist() == ["1", "1", "off"]


@pytest.mark.wording
@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (BODY, {}, "no line names the 4 columns.*`names="),
        (CLEAN.replace("3.66", "3.6x"), {}, "line 4: '3.6x' in column v1 is not a number"),
        (CLEAN + "time,v2,v1,azimuth\n" + BODY, {}, "line 6: a second header"),
        (CLEAN.replace("v2", "V1 "), {"require": ["v 1"]}, "columns 2 .* and 3 .* could both be"),
        (CLEAN, {"require": ["azimut"]}, "no column 'azimut'"),
        (CLEAN, {"columns": {"v3": "Path3"}}, "no column 'Path3' to read as 'v3'"),
        (CLEAN, {"units": {"v1": "furlong"}}, "unit 'furlong' of v1 is not known"),
        (CLEAN, {"units": {"v1": "hPa"}}, "v1 is in 'hPa', which cannot be turned into m/s"),
        (CLEAN.replace(".", ","), {}, "log.csv"),
        ('a,power\n1,"1,234"\n2,"2,500"\n', {}, "decimals or thousands"),
        ('v1,b\n1.5,1\n2.5,1\n"1,234",1\n', {}, "line 4: .*`thousands="),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "binary file"),
        ("\n\n", {}, "empty"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, content, options, message):
    with pytest.raises(sw.InputError, match=message) as caught:
        read(content, **options)
    assert "log.csv: " in str(caught.value)


@pytest.mark.wording
@pytest.mark.parametrize("before", ["", CLEAN, HEADER + "\n" + BODY * 10_000])
def test_a_huge_line_is_refused(read, before):
    with pytest.raises(sw.InputError, match="longer than the limit of 1 MB"):
        read(before + "1," * 2_000_000)


@pytest.mark.parametrize(
    ("name", "ours", "theirs"),
    [
        ("loggers/toa5-sonic-20hz.dat", {}, {"skiprows": [0, 2, 3], "na_values": "NAN"}),
        ("loggers/toa5-mast-10min.csv", {"stamp": "start"}, {"skiprows": [0, 2, 3]}),
        ("loggers/windographer.txt", {}, {"skiprows": 12, "sep": "\t"}),
        ("loggers/nrg-symphoniepro.txt", {}, {"skiprows": 240, "sep": "\t"}),
        ("power-curve/pcwg-dataset-1.dat", {"missing": -99.99}, {"sep": "\t", "na_values": -99.99}),
    ],
)
def test_logger_files_as_pandas_reads_them(data, name, ours, theirs):
    truth = pd.read_csv(data / name, encoding="latin-1", **theirs)
    form = "%d/%m/%Y %H:%M" if "pcwg" in name else "ISO8601"
    truth.index = pd.to_datetime(truth.pop(truth.columns[0]), format=form)
    table = sw.read_table(data / name, **ours)
    assert_array_equal(table.index, truth.index.tz_localize("-05:00" if "nrg" in name else None))
    numbers = truth.select_dtypes("number").filter(regex="^(?!Unnamed)")
    assert_allclose(table[numbers.columns], numbers, rtol=1e-15)


def test_logger_files_with_no_stamps_of_their_own(data):
    path = data / "loggers" / "gill-sonic-10hz.raw"
    table = sw.read_table(path, names=["w", "u", "v"], start="2024-01-01", rate=10)
    assert_array_equal(table[["w", "u", "v"]], np.loadtxt(path, delimiter=",", usecols=range(3)))
    assert table.index[-1] == pd.Timestamp("2024-01-01 00:29:59.8")
    log = data / "loggers" / "mast-exclusions.csv"
    assert sw.read_table(log).Reason.tolist() == pd.read_csv(log).Reason.tolist()


def test_zero_bytes_after_a_power_failure(read):
    pd.testing.assert_frame_equal(read(CLEAN + "\0" * 500), TRUTH)
    with warns("unreadable-rows", lines=[5]):
        pd.testing.assert_frame_equal(read(CLEAN[:-2] + "\0" * 500), TRUTH[:3])


def test_the_second_of_two_rows_may_be_cut(read):
    with warns("cut-last-row"):
        read("v1,v2\n1,12.25\n2,1")


def test_parquet_with_durations_and_lists(read):
    given = TRUTH.assign(flags=[[1, 2]] * 4).reset_index()
    given["time"] -= TRUTH.index[0]
    table = read(given.to_parquet(), start=TRUTH.index[0])
    pd.testing.assert_frame_equal(table.drop(columns="flags"), TRUTH)
