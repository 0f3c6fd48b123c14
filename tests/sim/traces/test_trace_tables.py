"""One table, saved in every way that people save it; and what is refused."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from trace_files import hours, read, refused, table, warned

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.reader.cells.units import parse_unit, unit_in
from ohmnode.sim.traces.reader.text import table as table_module
from ohmnode.sim.traces.sources import read_trace

CLEAN = "time,power (µW)\n2024-03-13 10:00,1234.5\n2024-03-13 11:00,0.25\n2024-03-13 12:00,30\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)


def zipped(**files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, text in files.items():
            archive.writestr(f"{name}.txt", text)
    return out.getvalue()


def workbook(*sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


SHEET = [["time", "power (µW)"], *zip(hours("2024-03-13 10:00", 3), [1234.5, 0.25, 30], strict=True)]
SAVED = {
    "byte-order mark": "\ufeff" + CLEAN,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decimal comma": GERMAN,
    "thousands point": GERMAN.replace("1234", "1.234"),
    "thousands space": GERMAN.replace("1234", "1\u202f234"),
    "thousands comma": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted decimal comma": CLEAN.replace("1234.5", '"1234,5"').replace("0.25", '"0,25"'),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " , "),
    "title": "Roof, 2024\nSerial,12345\n\n" + CLEAN,
    "dated facts": "".join(f"{fact},2024-05-01 10:00\n" for fact in "ABCDEFG") + CLEAN,
    "Excel's hint": "sep=;\n" + GERMAN,
    "comments": f"# logger 2\n# {HEADER}\n{BODY}# end\n",
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "total": CLEAN + "Total,1264.75\n",
    "repeated header": CLEAN.replace("2024-03-13 11", f"{HEADER}\n2024-03-13 11"),
    "units row": "time,power\n,µW\n" + BODY,
    "capitals": CLEAN.replace("µ", "u").upper(),
    "unit as a suffix": "time,power_uW\n" + BODY,
    "units in cells": "time,p\n"
    + BODY.replace("1234.5", "1.2345 mW").replace("25", "25 µW").replace("30", "30uW"),
    "index column": table(",time,power (uW)", [f"{i},{row}" for i, row in enumerate(BODY.splitlines())]),
    "full-width digits": CLEAN.replace(",30", ",３０"),
    "NULs from a power cut": CLEAN + "\0" * 500,
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(Metadaten="notes", produkt_1=CLEAN),
    "xlsx": workbook([["Roof"], [], *SHEET]),
    "xlsx in one column": workbook([[line] for line in CLEAN.splitlines()]),
}


@pytest.mark.parametrize("way", SAVED)
def test_it_reads_the_same_however_it_was_saved(tmp_path, way):
    trace = read(tmp_path, SAVED[way])
    assert trace.values == approx([1234.5e-6, 0.25e-6, 30e-6])
    assert (list(trace.edges_s), trace.date_at(0)) == ([0, 3600, 7200, 10800], datetime(2024, 3, 13, 10))
    assert (trace.samples, trace.warnings) == (3, ())


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.lists(st.floats(0, 5000).map(lambda value: round(value, 2)), min_size=2, max_size=12),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", "."), (" ", "."), (" ", ",")]),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%y %H:%M:%S", "%Y%m%d%H%M"]),
    st.booleans(),
)
def test_any_dialect_gives_back_the_numbers(tmp_path, values, dialect, spelling, time_first):
    separator, mark = dialect
    times = [time.strftime(spelling) for time in hours("2023-05-20", len(values))]
    rows = [
        ("time", "power_W"),
        *zip(times, [f"{value:.2f}".replace(".", mark) for value in values], strict=True),
    ]
    time_first |= separator == " "
    trace = read(tmp_path, "\n".join(separator.join(row if time_first else row[::-1]) for row in rows))
    assert (list(trace.values), trace.step_s) == (approx(values), 3600)


def test_blocks_join_without_a_seam(tmp_path, monkeypatch):
    monkeypatch.setattr(table_module, "BLOCK_BYTES", 100)
    rows = [f"{t:%d/%m/%Y %H:%M},{'n/a' if i == 50 else i}" for i, t in enumerate(hours("2024-01-10", 100))]
    trace = read(tmp_path, table("time,power (W)", rows) + "\n" * 300)
    assert np.array_equal(trace.values, [np.nan if i == 50 else i for i in range(100)], equal_nan=True)
    assert trace.date_at(trace.duration_s) == datetime(2024, 1, 14, 4)


@pytest.mark.parametrize("column", ["b (mW)", "B (MW)", "b", "3", 3])
def test_a_column_is_named_or_numbered(tmp_path, column):
    assert read(tmp_path, "time (s),a (mW),b (mW)\n0,1,2\n1,1,2", column=column).mean == 0.002


def test_a_column_that_is_named_like_a_series_may_hold_the_values(tmp_path):
    assert read(tmp_path, "time (s),sensor\n0,1\n1,2\n2,6", unit="W").mean == 3


@pytest.mark.parametrize(
    "text", ["1.5\n\nNaN\n2.5\n", "power\n1,5\nNaN\n2,5\n", "n,power\n1,1.5\n2,\n3,2.5\n"]
)
def test_a_step_places_rows_that_have_no_time(tmp_path, text):
    trace = read(tmp_path, text, unit="W", step_s=2.0)
    assert (trace.duration_s, trace.missing, trace.mean) == (6, 1, 2)


@pytest.mark.parametrize(("mark", "mean"), [(",", 1.5), (".", 1500)])
def test_a_comma_before_three_digits_is_settled_by_the_user(tmp_path, mark, mean):
    text = "time (s);power (W)\n0;1,250\n1;1,750"
    assert 'line 2: "1,250"' in refused(tmp_path, text)
    assert "harvest.decimal" in refused(tmp_path, text)
    assert read(tmp_path, text, decimal=mark).mean == mean


@pytest.mark.parametrize(
    ("content", "reading", "cause"),
    [
        ("", {}, "empty"),
        ("time,power (W)\n", {}, "empty"),
        ("time,power (W)\n0,NaN\n1,NaN", {}, "NaN"),
        ("time,power (W)\n0,-999\n1,-999", {}, "missing"),
        ("time,power (W)\n0,1", {}, "harvest.step"),
        ("time,value\n0,1\n1,2", {}, "harvest.unit"),
        ("time,value\n0,1\n1,2", {"key_prefix": "--"}, "--unit"),
        ("time,value\n0,1\n1,2", {"unit": "kg"}, 'harvest.unit = "kg"'),
        ("time,value\n0,1\n1,2", {"unit": "MW"}, '"mW"'),
        ("TIME,POWER (MW)\n0,1\n1,2", {}, "milliwatts or megawatts"),
        ("time,a (W),b (lx)\n0,1,2\n1,2,3", {}, "harvest.column"),
        ("time,p (W),p (W)\n0,1,2\n1,2,3", {}, 'one of "2", "3"'),
        ("date,ghi\n2024-01-01,2.4\n2024-01-02,3.1", {}, "harvest.unit"),
        ("time,a (W)\n0,1\n1,2", {"column": "c"}, '"a (W)"'),
        ("time,a (W)\n0,1\n1,2", {"column": 1}, "holds the time"),
        ("time,u (V)\n0,1\n1,2", {}, "harvest.load"),
        ("time,current (mA)\n0,1\n1,2", {}, "harvest.voltage"),
        ("time,p (W)\n0,1\n1,2", {"load_ohm": 5.0}, "harvest.load does not apply"),
        ("0,1\n1,2\n2,5", {"unit": "W"}, "harvest.step"),
        ("power (W)\n1\n2", {}, "harvest.step"),
        ("time,p (W)\n0,1,5\n1,2,5", {}, "more cells"),
        ("time,p (W)\n0,1\n1,2..5\n2,3", {}, 'line 3: "2..5"'),
        ("time,p (W)\n2024-02-28,1\n2024-02-30,2\n2024-03-01,3", {}, 'line 3: "2024-02-30"'),
        ('time,p (W)\n0,1\n1,"2\n2,3\n3,4', {}, "quotation mark"),
        ("year,month,ghi (W/m2)\n2020,1,50\n2020,2,80", {}, "no days"),
        (table("time (s),energy (Wh)", [f"{i},{i * 2}" for i in range(20)]), {}, "running total"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), {}, "not text"),
        ("<!DOCTYPE html>\n<p>404</p>", {}, "web page"),
        ('{"message": "too many requests"}', {}, "no table"),
        ('{"a": [1,', {}, "not valid JSON"),
        (gzip.compress(CLEAN.encode())[:-12], {}, "damaged"),
        (zipped(a=CLEAN, b=CLEAN), {}, "2 files"),
        (workbook(SHEET, SHEET), {}, "both hold a table"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, content, reading, cause):
    assert cause in refused(tmp_path, content, **reading)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: there is no such file"):
        read_trace(tmp_path / "absent.csv", Reading())
    with pytest.raises(InputError, match="a folder"):
        read_trace(tmp_path, Reading())


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(10**9 + 1)
    with pytest.raises(InputError, match="limit for a trace is 1 GB"):
        read_trace(tmp_path / "big.csv", Reading())


@pytest.mark.parametrize(
    "packed",
    [
        gzip.compress(b"0" * 2000),
        gzip.compress(b"0" * 600) * 2,  # its last bytes tell the size of only one part
        bz2.compress(b"0" * 2000),
        zipped(a="0" * 2000),
    ],
    ids=["gzip", "gzip in parts", "bzip2", "zip"],
)
def test_an_archive_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, packed):
    monkeypatch.setattr("ohmnode.sim.traces.reader.text.decoding.MAX_BYTES", 1000)
    assert "limit for a trace" in refused(tmp_path, packed)


def test_a_rare_garbled_row_is_reported_and_left_out(tmp_path):
    rows = [f"{time},2" for time in hours("2024-01-01", 300, 0.1)]
    rows[7], rows[9] = "2024-01-01 0#:4@,2", rows[9] + "..2"
    trace = read(tmp_path, table("time,power (W)", rows))
    assert (trace.samples, trace.missing, trace.mean) == (299, 1, 2)
    assert warned(trace, "line 9") and warned(trace, 'line 11: "2..2"')


@pytest.mark.parametrize(
    ("name", "kind", "scale"),
    [
        ("GHI [W/m^2]", "W/m2", 1),
        ("Rs (W m-2)", "W/m2", 1),
        ("ghi_w_m2", "W/m2", 1),
        ("irradiance_Wm2", "W/m2", 1),
        ("E (mW/cm²)", "W/m2", 10),
        ("E (µW/cm2)", "W/m2", 0.01),
        ("H (kWh/m²)", "J/m2", 3.6e6),
        ("H (kW-hr/m^2/day)", "W/m2", 1000 / 24),
        ("H (Kj/m²)", "J/m2", 1e3),
        ("H (MJ/m*m)", "J/m2", 1e6),
        ("H (J/cm2)", "J/m2", 1e4),
        ("P / mW", "W", 1e-3),
        ("P_W", "W", 1),
        ("U_V", "V", 1),
        ("power (mw)", "W", 1e-3),
        ("powerMilliwatts", "W", 1e-3),
        ("Current(uA)", "A", 1e-6),
        ("light (fc)", "lx", 10.7639),
        ("lux", "lx", 1),
        ("rssi_dbm", "dBm", 1),
    ],
)
def test_units_in_headers(name, kind, scale):
    assert parse_unit(unit_in(name)) == (kind, approx(scale))


@pytest.mark.parametrize(
    "name", ["wind (m/s)", "sensor_a", "Pressure (Pa)", "G(h)", "P (?W)", "UV", "PV", "P (MW)"]
)
def test_what_only_looks_like_a_unit_is_none(name):
    assert unit_in(name) is None
