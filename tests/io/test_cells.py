"""Numbers, texts and units as spreadsheets, portals and loggers write them."""

import csv
import io
import warnings
from datetime import time

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import spinwind as sw
from spinwind.io import has_column, write_table
from tests.archive.records import BOX, TURBINE_TOML, assert_same, expected, raw
from tests.messages import refused, warns

POWER = [301, 764, 1141, 2283, 12, -4, 2000]
TIME = pd.date_range("2024-01-01", periods=len(POWER), freq="10min")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        return sw.read_table(tmp_path / "log", **options)

    return read


def scada(cells, delimiter=";", name="power"):
    rows = zip(["time", *TIME], [name, *cells], strict=False)
    return "".join(f"{stamp}{delimiter}{cell}\n" for stamp, cell in rows)


def grouped(form, thousands, decimal="."):
    marks = {ord(","): thousands, ord("."): decimal}
    return [format(value, form).translate(marks) for value in POWER]


@pytest.mark.parametrize(
    "content",
    [
        scada(grouped(",.1f", ",")),
        scada(grouped(",.1f", ".", ",")),
        scada([f'"{cell}"' for cell in grouped(",.2f", ",")], ","),
        *(scada(grouped(",d", mark)) for mark in " \xa0\u202f'’"),
    ],
)
def test_thousands_that_can_be_nothing_else(read, content):
    assert read(content).power.tolist() == POWER


@pytest.mark.wording
@pytest.mark.parametrize("mark", ".,")
def test_thousands_that_could_be_decimals(read, mark):
    content = scada(grouped(",d", mark))
    with pytest.raises(sw.InputError, match=f'may mean 1141; say so with `thousands="{mark}"'):
        read(content)
    assert read(content, thousands=mark).power.tolist() == POWER
    assert read(content, decimal=mark).power.iloc[3] == 2.283


def test_a_mark_for_thousands_yields_to_plain_decimals(read):
    assert read(scada([5.36, 5.361]), thousands=".").power.tolist() == [5.36, 5.361]


@pytest.mark.wording
def test_thousands_in_a_column_of_texts(read):
    frame = pd.DataFrame({"power": ["301", "1.141", "2.283,5"]})
    table = read(frame.to_parquet(), require=["power"], thousands=".")
    assert table.power.tolist() == [301, 1141, 2283.5]
    with pytest.raises(sw.InputError, match=r"'5\.36' in power is not a number"):
        read(frame.assign(power="5.36").to_parquet(), require=["power"], thousands=".")


def test_long_numbers_where_no_decimal_mark_is_known(read):
    cells = ["1", "12345670e2", "1234567890123456", "2"]
    assert read(scada(cells)).power.tolist() == list(map(float, cells))


def test_three_decimals_are_no_thousands(read):
    for values in ([4, 6, 8.125, 10, 16], [0.125, 120, 350, 1.141], [301.5, 764, 1.141, 200]):
        assert read(scada(values), require=["power"]).power.tolist() == values


@pytest.mark.wording
@pytest.mark.parametrize("small", [3, 300])
def test_thousands_among_commas_are_refused(read, small):
    values = [301.2] * small + [1141.3] * 60
    time = pd.date_range("2024", periods=len(values), freq="10min")
    rows = "".join(f"{stamp},{value:,},1\n" for stamp, value in zip(time, values, strict=True))
    message = f"line {small + 2}: .* 4 fields where the header has 3.*'1,141.3'"
    with pytest.raises(sw.InputError, match=message):
        read(f"time,power,status\n{rows}")


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_line_breaks_in_quoted_fields_across_blocks(read, ending):
    notes = [f'gust {row},\nsaid "the" log\n\n' + "x" * 900 for row in range(2500)]
    writer = csv.writer(text := io.StringIO(), lineterminator=ending)
    writer.writerow(["v1\n[km/h]", "note", "v2"])
    writer.writerows([3.6 * row, note, 1] for row, note in enumerate(notes))
    table = read(text.getvalue())
    assert_allclose(table.v1, range(2500))
    assert table.note.tolist() == notes


def test_an_open_quote_swallows_no_sound_row(read):
    with warns("unreadable-rows", rows=1, lines=[3]):
        table = read('v1,note,v2\n1,"a",1\n2,"cut\n3,c,3\n4,"d",4\n5,e",5\n')
    assert table.v1.tolist() == [1, 3, 4, 5]


@pytest.mark.parametrize(("name", "encoding"), [("有功功率", "gbk"), ("Мощность", "cp1251")])
def test_the_code_page_that_has_the_stated_name(read, tmp_path, name, encoding):
    content = scada(POWER, name=f"{name}(kW)").encode(encoding)
    assert read(content, columns={"power": name}).power.tolist() == POWER
    assert has_column(tmp_path / "log", name)
    with refused("absent-column", column="power", setting="columns"):
        read(content, require=["power"])


@pytest.mark.wording
def test_settings_in_another_code_page_are_warned_of(tmp_path):
    path = tmp_path / "turbine.toml"
    path.write_bytes(TURBINE_TOML.replace("T1", "Nørrekær Å").encode("cp1252"))
    assert sw.Turbine.load(path).name == "Nørrekær Å"
    path.write_bytes(TURBINE_TOML.replace("T1", "Ветер").encode("cp1251"))
    with pytest.warns(sw.SpinwindWarning, match="line 1: .* garbled.*save it as UTF-8"):
        sw.Turbine.load(path)


def toa5(processing):
    rows = zip(TIME, range(7997, 8004), [1, -7999, 7999, -2147483648, 2, 3, 4], strict=True)
    top = f'"TOA5","T04"\n"TIMESTAMP","RECORD","power"\n"TS","RN","kW"\n"","","{processing}"\n'
    return top + "".join(f'"{stamp}",{record},{power}\n' for stamp, record, power in rows)


def test_the_markers_of_campbell(read):
    table = read(toa5("Smp"))
    assert_array_equal(table.power, [1, np.nan, np.nan, np.nan, 2, 3, 4])
    assert table.RECORD.tolist() == list(range(7997, 8004))
    assert read(scada([7999, 8000])).power.tolist() == [7999, 8000]


@pytest.mark.parametrize(
    ("processing", "options", "shift"),
    [
        *((processing, {}, -600) for processing in ("Avg", "Std", "Max", "Min", "Tot", "WVc")),
        ("Smp", {}, 0),
        ("Avg", {"stamp": "start"}, 0),
        ("Avg", {"stamp": "end"}, -600),
        ("Avg", {"clock_offset": -600}, -600),
    ],
)
def test_campbell_stamps_the_end(read, processing, options, shift):
    assert_array_equal(read(toa5(processing), **options).index, TIME + pd.Timedelta(seconds=shift))


@pytest.mark.parametrize(
    ("theirs", "ours", "value"),
    [
        ("Ch2_Anem_85.00m_S_Avg_mph", "speed", 4.4704),
        ("Ch2_Anem_85.00m_S_Avg_mph", "primary", 4.4704),
        ("Ch13_Analog_40.00m_N_Avg_C", "temperature", 283.15),
        ("Ch13_Analog_40.00m_N_SD_C", "spread", 10),
        ("Ch14_Analog_0.00m_N_Avg_hPa", "pressure", 1000),
        ("WS_mph", "speed", 4.4704),
        ("Anemometer_C", "speed", 10),
        ("Power_W", "power", 10),
    ],
)
def test_a_unit_at_the_end_of_a_name(read, theirs, ours, value):
    table = read(scada([10], name=theirs), columns={ours: theirs})
    assert table[ours].tolist() == pytest.approx([value])


@pytest.mark.parametrize("name", ["a.csv", "a.parquet", None])
def test_a_marker_is_not_converted_into_a_speed(tmp_path, name):
    true = raw(600)
    frame = true.assign(v1=(100 * true.v1).mask(true.index == 7, -999))
    if name:
        getattr(frame, f"to_{name[2:]}")(tmp_path / name)
    with warns("likely-marker", marker=-999.0, columns=["v1"]):
        table = sw.process(tmp_path / name if name else frame, BOX, units={"v1": "cm/s"})
    assert_same(table, expected(true.drop(7)), 1e-6)


def test_gravity_in_thousandths_is_no_marker():
    true = raw(6000)
    frame = true.assign(**{name: np.round(true[name] / 0.00980665) for name in ("p1", "p2", "p3")})
    assert (frame.p1 == -999).any()
    table = sw.process(frame, BOX, units=dict.fromkeys(["p1", "p2", "p3"], "mg"))
    assert table["count"].tolist() == [6000]


def test_columns_that_nobody_asked_for_stop_nothing(read, tmp_path):
    content = "time,Speed(1),Speed(2),P1 [hPa],azimuth,power\n2024-01-01,1,2,1013,NNE,5\n"
    assert read(content, require=["power"]).iloc[0].tolist() == [1, 2, 1013, "NNE", 5]
    frame = raw(100)
    assert_same(sw.process(frame.assign(**{"Speed(1)": 1, "Speed(2)": 2}), BOX), expected(frame))
    columns = [TIME, [1] * 7, [2] * 7, pa.array([1] * 7, pa.time64("ns")), POWER]
    pq.write_table(pa.table(columns, ["time", "x", "x", "gust", "power"]), tmp_path / "a")
    table = sw.read_table(tmp_path / "a", require=["power"])
    assert table.iloc[0].tolist() == [1, 2, time(0), 301]
    assert_array_equal(table.index, TIME)


def workbook(name, value, number_format="General"):
    book = openpyxl.Workbook()
    book.active.append(["speed", name])
    book.active.append([7.5, value])
    book.active["B2"].number_format = number_format
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "name", "value"),
    [
        (workbook("humidity [%]", 0.85, "0%"), "humidity", 0.85),
        (workbook("humidity", 0.85, "0.0 %"), "humidity", 0.85),
        (workbook("humidity [%]", 85, '0"%"'), "humidity", 0.85),
        (workbook("signal_percent", 0.005, "0.0%"), "signal_percent", 0.5),
        ("speed,humidity [%]\n7.5,85%\n", "humidity", 0.85),
        ("speed;humidity\n7,5;85,0 %\n", "humidity", 0.85),
    ],
    ids=range(6),
)
def test_per_cent_cells(read, content, name, value):
    assert read(content, require=[name])[name].tolist() == pytest.approx([value])


@pytest.mark.wording
def test_a_per_cent_is_no_power(read):
    with pytest.raises(sw.InputError, match="'85%' in column power is not a number"):
        read(scada(["85%"]), require=["power"])


def test_a_workbook_leaves_the_warning_filters_alone(read):
    before = list(warnings.filters)
    assert read(workbook("power", 1.5)).power.tolist() == [1.5]
    assert warnings.filters == before


def test_our_own_guarded_texts_come_back(tmp_path):
    table = pd.DataFrame({"=x": [1.0] * 4, "note": ["-5 deg", "=1+1", "'tis", "'-'"]})
    write_table(table, tmp_path / "a.csv", {})
    assert sw.read_table(tmp_path / "a.csv").to_dict("list") == table.to_dict("list")


@pytest.mark.wording
def test_a_header_beyond_the_limit(read):
    with pytest.raises(sw.InputError, match="first 3,000 lines, which is the limit"):
        read("a remark\n" * 3001 + scada(POWER))
    with pytest.raises(sw.InputError, match="first 3,000 lines, which is the limit"):
        read("Channel: 1\n" * 3001 + scada(POWER))


@pytest.mark.wording
def test_a_flipped_bit_under_a_page_checksum(read):
    settings = {"write_page_checksum": True, "compression": "none", "use_dictionary": False}
    pq.write_table(pa.table({"v1": [1.5, 2.25, 3.0]}), stream := io.BytesIO(), **settings)
    damaged = stream.getvalue().replace(np.float64(2.25).tobytes(), np.float64(4.5).tobytes())
    with pytest.raises(sw.InputError, match=r"log: cannot be read: .*checksum"):
        read(damaged)


def test_a_frame_in_the_other_byte_order():
    frame = raw(100)
    swapped = {name: values.to_numpy() for name, values in frame.items()}
    swapped = {name: values.astype(values.dtype.newbyteorder()) for name, values in swapped.items()}
    assert_same(sw.process(frame.assign(**dict(list(swapped.items())[1:])), BOX), expected(frame))


@pytest.mark.parametrize("stream", [False, True])
def test_feather_as_a_file_and_as_a_stream(tmp_path, stream):
    frame = raw(300)
    arrow = pa.Table.from_pandas(frame.assign(turbine=pd.Categorical(["A"] * 300)))
    opened = pa.ipc.new_stream if stream else pa.ipc.new_file
    with opened(str(tmp_path / "a"), arrow.schema) as writer:
        writer.write_table(arrow, 70)
    assert_same(sw.process(tmp_path / "a", BOX), expected(frame))
    assert sw.read_table(tmp_path / "a").v1.tolist() == frame.v1.tolist()


def test_a_workbook_with_decimal_commas_in_its_texts(read):
    table = read(workbook("power", "1,5"), require=["power"], decimal=",")
    assert table.iloc[0].tolist() == [7.5, 1.5]
