"""Each weather publisher's files, as small look-alikes."""

import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pvlib
import pytest
from pytest import approx
from trace_files import HOUR, hours, nsrdb, read, refused, sun, table, warned, write

from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.sources import NAMED_YEARS, read_trace
from ohmnode.sim.traces.trace import Site

PVLIB_DATA = Path(pvlib.__file__).parent / "data"
J_CM2_HOURLY = 1e4 / HOUR


@pytest.mark.parametrize("name", NAMED_YEARS)
def test_a_tmy3_file_reads_as_pvlib_reads_it(name):
    data, site = pvlib.iotools.read_tmy3(PVLIB_DATA / NAMED_YEARS[name])
    trace = read_trace(PVLIB_DATA / NAMED_YEARS[name], Reading())
    for ours, theirs in [(trace.values, "ghi"), (trace.direct, "dni"), (trace.air_c, "temp_air")]:
        assert np.array_equal(ours, data[theirs])
    assert np.array_equal(trace.edges_s, np.arange(8761) * HOUR)
    assert trace.site == Site(site["latitude"], site["longitude"], site["TZ"] * HOUR)
    assert (trace.format, trace.typical, trace.date_at(0)) == ("TMY3", True, datetime(2001, 1, 1))
    assert trace.warnings == ()


@pytest.mark.slow
def test_tmy2():
    trace = read_trace(PVLIB_DATA / "12839.tm2", Reading())
    data, _ = pvlib.iotools.read_tmy2(PVLIB_DATA / "12839.tm2")
    assert (trace.format, trace.typical, trace.date_at(0)) == ("TMY2", True, datetime(2001, 1, 1))
    assert trace.mean == approx(data["GHI"].mean())
    assert 23 < trace.air_c.mean() < 26  # Miami


def epw(rows, source="IWEC", comment=""):
    head = [
        f"LOCATION,Town,-,XX,{source},1,45.0,8.0,1,250",
        "DESIGN CONDITIONS,0",
        "TYPICAL/EXTREME PERIODS,0",
    ]
    head += [
        "GROUND TEMPERATURES,0",
        "HOLIDAYS/DAYLIGHT SAVING,No,0,0,0",
        "COMMENTS 1,",
        f"COMMENTS 2,{comment}",
    ]
    lines = [f"1999,1,1,{h},{m},?,2.5,1,90,99000,0,0,280,{ghi},0,0" + ",9" * 19 for h, m, ghi in rows]
    return table("\n".join([*head, "DATA PERIODS,1,1,Data,Friday, 1/ 1,12/31"]), lines)


@pytest.mark.parametrize("minute", [0, 60])
def test_an_epw_hour_ends_at_its_stamp_and_9999_is_missing(tmp_path, minute):
    trace = read(tmp_path, epw([(1, minute, 10), (2, minute, 9999), (3, minute, 30)]))
    assert (trace.format, trace.missing, trace.mean, trace.air_c[0]) == ("EPW", 1, 20, 2.5)
    assert (trace.date_at(0), trace.site) == (datetime(1999, 1, 1), Site(45, 8, HOUR))


def test_an_epw_with_two_rows_an_hour(tmp_path):
    trace = read(tmp_path, epw([(1, 30, 10), (1, 60, 20), (2, 30, 30), (2, 60, 40)]))
    assert (trace.date_at(0), trace.step_s, trace.duration_s) == (datetime(1999, 1, 1), 1800, 2 * HOUR)


def test_an_epw_from_pvgis_is_in_utc_with_an_offset(tmp_path):
    trace = read(tmp_path, epw([(1, 0, 1), (2, 0, 2)], "ECMWF/ERA", "Irradiance Time Offset (h):-0.75"))
    assert (trace.site.utc_offset_s, trace.date_at(1800)) == (0, datetime(1999, 1, 1, 0, 15))


def test_a_broken_epw_is_named(tmp_path):
    assert "EPW" in refused(tmp_path, epw([(1, 0, 1), ("x", 0, 2)]))


def test_surfrad(tmp_path):
    rows = [f" 2016 1 1 1 0 {m} 0.0 91.6 {ghi} {flag}" + " 3.0 0" * 19 for m, ghi, flag in
            [(1, -1.8, 0), (2, -9999.9, 1), (3, 700, 1), (4, 40.0, 0)]]  # fmt: skip
    trace = read(tmp_path, table(" Alamosa\n   37.70  105.92 2317 m version 1", rows))
    assert (trace.format, trace.missing, trace.mean, trace.site) == ("SURFRAD", 2, 20, Site(37.7, -105.92, 0))
    assert trace.date_at(0) == datetime(2016, 1, 1)


def test_solrad(tmp_path):
    rows = [
        f" 2019  56  2 25  0 {minute:2}  0.000  79.30 {ghi:7.1f} 0" + "    60.5 0" * 4 + "     0.382" * 4
        for minute, ghi in [(1, 100), (2, -9999.9), (3, 200)]
    ]
    trace = read(tmp_path, table(" Albuquerque\n   35.03796 -106.62211 1617 -7  version 1", rows))
    assert (trace.format, trace.mean, trace.site.longitude) == ("SOLRAD", 150, -106.62211)


def test_uscrn(tmp_path):
    rows = [
        f"53131 20190101 16{minute} 20190101 09{minute}      3 -111.17   32.24     3.3     0.0 {ghi:6} 0"
        "     4.4 C 0    90 0 -99.000 -9999.0    24 0   0.78 0\n"
        for minute, ghi in [(10, 100), (15, 200)]
    ]
    trace = read(tmp_path, "".join(rows))
    assert (trace.format, trace.mean, trace.site) == ("USCRN", 150, Site(32.24, -111.17, 0))
    assert (trace.date_at(0), trace.air_c[0]) == (datetime(2019, 1, 1, 16, 5), 3.3)


def test_open_meteo_json(tmp_path):
    document = {
        "latitude": 52.5,
        "longitude": 13.4,
        "utc_offset_seconds": 3600,
        "hourly_units": {"time": "iso8601", "shortwave_radiation": "W/m²"},
        "hourly": {"time": ["2024-01-01T11:00", "2024-01-01T12:00"], "shortwave_radiation": [100.0, 200.0]},
    }
    trace = read(tmp_path, json.dumps(document))
    assert (trace.mean, trace.date_at(0), trace.site) == (
        150,
        datetime(2024, 1, 1, 10),
        Site(52.5, 13.4, HOUR),
    )


def test_nsrdb_at_half_past_holds_the_whole_hour(tmp_path):
    trace = read(tmp_path, nsrdb(hours("2013-01-01 00:30", 48), lambda t: sun(t.hour + 0.5)))
    assert (trace.format, trace.date_at(0), trace.site) == (
        "NSRDB",
        datetime(2013, 1, 1),
        Site(40, -90, -6 * HOUR),
    )


def test_nsrdb_half_hourly_in_utc_is_centred_on_its_stamps(tmp_path):
    trace = read(
        tmp_path, nsrdb(hours("2013-01-01", 96, 0.5), lambda t: sun(t.hour + t.minute / 60 - 6), zone=0)
    )
    assert (trace.date_at(900), trace.site.utc_offset_s, trace.warnings) == (datetime(2013, 1, 1), 0, ())


PVGIS_TOP = "Latitude (decimal degrees):\t45.000\nLongitude (decimal degrees):\t-8.000\n\n"
PVGIS_LEGEND = "\nT2m: 2-m air temperature (degree Celsius)\n\nPVGIS (c) European Union, 2001-2025\n"


def test_a_pvgis_typical_year_is_found_under_its_table_of_months(tmp_path):
    months = "".join(f"{month},{2005 + month}\n" for month in range(1, 13))
    rows = ["20180131:2200,2.0,10.0,1,2", "20180131:2300,2.0,20.0,1,2", "20070201:0000,2.0,60.0,1,2"]
    header = (
        f"{PVGIS_TOP}Irradiance Time Offset (h): 0.25\nmonth,year\n{months}time(UTC),T2m,G(h),Gb(n),Gd(h)"
    )
    trace = read(tmp_path, table(header, rows) + PVGIS_LEGEND)
    assert (trace.samples, trace.mean, trace.duration_s, trace.site) == (3, 30, 3 * HOUR, Site(45, -8, 0))
    assert (trace.date_at(1800), trace.warnings) == (datetime(2001, 1, 31, 22, 15), ())


@pytest.mark.parametrize(("slope", "tilted"), [(30, True), (0, False)])
def test_pvgis_components_are_summed(tmp_path, slope, tilted):
    rows = ["20160101:0810,20.0,8.0,2.0,8.06,3.8", "20160101:0910,4.0,5.0,1.0,14.8,4.6"]
    trace = read(tmp_path, table(f"{PVGIS_TOP}Slope: {slope} deg. \ntime,Gb(i),Gd(i),Gr(i),H_sun,T2m", rows))
    assert (list(trace.values), trace.tilted) == ([30, 10], tilted)


def test_pvgis_components_beside_power_can_be_asked_for(tmp_path):
    text = "time,P,Gb(i),Gd(i),Gr(i)\n20160101:0810,1,2,3,4\n20160101:0910,1,2,3,4"
    assert '"P", "Gb(i) + Gd(i) + Gr(i)"' in refused(tmp_path, text)
    assert read(tmp_path, text, column="Gb(i) + Gd(i) + Gr(i)").mean == 9


def test_pvgis_json_with_power_and_irradiance_asks_which(tmp_path):
    rows = [{"time": f"20130101:0{h}10", "P": 900.0 * h, "G(i)": 100.0 * h, "T2m": 1.0} for h in (1, 2)]
    text = json.dumps({"inputs": {"location": {"latitude": 45, "longitude": 8}}, "outputs": {"hourly": rows}})
    assert 'harvest.column to the name or number of one of "P", "G(i)"' in refused(tmp_path, text)
    assert (read(tmp_path, text, column="P").unit, read(tmp_path, text, column="G(i)").mean) == ("W", 150)


def nasa(clock, unit, columns, rows):
    header = (
        f"-BEGIN HEADER-\nNASA/POWER\nDates (month/day/year): 01/01/2020 through 01/03/2020 in {clock}\n"
        "Location: Latitude  35.9   Longitude -97.4 \nParameter(s): \n"
        f"ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance ({unit}) \n"
        f"-END HEADER-\n{columns},ALLSKY_SFC_SW_DWN,T2M"
    )
    return table(header, [f"{row},4.5" for row in rows])


@pytest.mark.parametrize(
    ("clock", "unit", "columns", "rows", "mean", "offset_h"),
    [
        ("UTC", "Wh/m^2", "YEAR,MO,DY,HR", ["2020,1,1,0,10", "2020,1,1,1,30", "2020,1,1,2,-999.0"], 20, 0),
        ("LST", "MJ/hr", "YEAR,MO,DY,HR", ["2020,1,1,0,0.36", "2020,1,1,1,0.72"], 150, -6),
        ("LST", "kW-hr/m^2/day", "YEAR,MO,DY", ["2020,1,1,2.4", "2020,1,2,4.8"], 150, -6),
        ("LST", "MJ/m^2/day", "YEAR,DOY", ["2020,1,8.64", "2020,2,-999", "2020,3,17.28"], 150, -6),
    ],
)
def test_nasa_power(tmp_path, clock, unit, columns, rows, mean, offset_h):
    trace = read(tmp_path, nasa(clock, unit, columns, rows))
    assert (trace.format, trace.mean, trace.air_c[0]) == ("NASA POWER", approx(mean), 4.5)
    assert (trace.date_at(0), trace.site) == (datetime(2020, 1, 1), Site(35.9, -97.4, offset_h * HOUR))


def test_nasa_power_json(tmp_path):
    document = {
        "geometry": {"coordinates": [14.4, 35.9, 4.0]},
        "properties": {"parameter": {"ALLSKY_SFC_SW_DWN": {"2020010110": 100.0, "2020010111": 300.0}}},
        "header": {"time_standard": "UTC"},
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}},
    }
    trace = read(tmp_path, json.dumps(document))
    assert (trace.mean, trace.date_at(0), trace.site) == (200, datetime(2020, 1, 1, 10), Site(35.9, 14.4, 0))


SERVICES = {
    "MIDC raw": (
        ",Year,DOY,CST,Direct Normal [W/m^2],Global Horizontal [W/m^2],Global (stdev) [W/m^2],"
        "CR1000 Temp [deg C]\n"
        "0,2019,32,1059,5,100,0.1,30,-7999\n0,2019,32,1100,5,-7999,0.1,30,-7999\n"
        "0,2019,32,1101,5,200,0.1,30,-7999",
        ("MIDC", 150, "2019-02-01 10:58", None),
    ),
    "MIDC": (
        "DATE (MM/DD/YYYY),MST,Global PSP [W/m^2],Global PSP (Accumulated) [kWhr/m^2],"
        "Temperature @ 2m [deg C]\n"
        "02/01/2018,00:01,-7.6,4.6,-4.5\n02/01/2018,00:02,10,0,-4.5",
        ("MIDC", 5, "2018-02-01 00:00", -4.5),
    ),
    "MIDC hourly": (
        "DATE (MM/DD/YYYY),HOUR-MST,Avg Global Horizontal [W/m^2]\n2/1/2020,1,100\n2/1/2020,2,200",
        ("MIDC", 150, "2020-02-01 00:00", None),
    ),
    "KMA": (
        "지점,지점명,일시,기온(°C),일사(MJ/m2)\n108,서울,2020-01-01 11:00,1,0.36\n"
        "108,서울,2020-01-01 12:00,1,0.72",
        ("KMA", 150, "2020-01-01 10:00", 1),
    ),
    "DWD ten minutes": (
        "STATIONS_ID;MESS_DATUM;  QN;DS_10;GS_10;SD_10;LS_10;eor\n"
        "        183;202306011010;    3;   2.0;   6.0;   0.1;-999;eor\n"
        "        183;202306011020;    3;   2.0;  12.0;   0.1;-999;eor",
        ("DWD", 150, "2023-06-01 10:00", None),
    ),
    "DWD hourly": (
        "STATIONS_ID;MESS_DATUM;QN_592;ATMO_LBERG;FD_LBERG;FG_LBERG;SD_LBERG;ZENIT;MESS_DATUM_WOZ;eor\n"
        " 183;2023060110:09;  1; 120.0; 9.0; 36.0; 0; 47.7;2023060111:00;eor\n"
        " 183;2023060111:09;  1; 120.0; 9.0; 72.0; 0; 41.0;2023060112:00;eor",
        ("DWD", 150, "2023-06-01 09:09", None),
    ),
    "DWD daily": (
        "STATIONS_ID;MESS_DATUM;QN_592;ATMO_STRAHL;FD_STRAHL;FG_STRAHL;SD_STRAHL;eor\n"
        " 183;20230601; 1;-999; 9.0; 864.0; 0;eor\n 183;20230602; 1;-999; 9.0;1728.0; 0;eor",
        ("DWD", 150, "2023-06-01 00:00", None),
    ),
    "KNMI": (
        "# BRON: KNMI\n# STN  LON(east)  LAT(north)  ALT(m)  NAME\n# 260:  5.180  52.100  1.90  DE BILT\n"
        "# Q = Globale straling (in J/cm2) per uurvak;\n# STN,YYYYMMDD,   HH,   DD,    T,    Q\n#\n"
        "  260,20230601,   24,  240, -123,   36\n  260,20230602,    1,     , -123,   72",
        ("KNMI", 150, "2023-06-01 23:00", -12.3),
    ),
    "Météo-France": (
        "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJHH;RR1;DD;T;QT;GLO;QGLO;GLO2\n"
        "01089001;AMBERIEU;45.97;5.32;250;2023060110;0.0;10;21.5;1;36;1;9\n"
        "01089001;AMBERIEU;45.97;5.32;250;2023060111;;10;21.5;1;72;1;9",
        ("Météo-France", 150, "2023-06-01 09:00", 21.5),
    ),
    "BoM": (
        "Product code,Bureau of Meteorology station number,Year,Month,Day,"
        "Daily global solar exposure (MJ/m*m)\n"
        "IDCJAC0016,086338,1990,01,01,8.64\nIDCJAC0016,086338,1990,01,02,\nIDCJAC0016,086338,1990,01,03,17.28",
        ("BoM", 150, "1990-01-01 00:00", None),
    ),
    "SMHI": (
        "Stationsnamn;Stationsnummer\nStockholm Sol;98735\n\n"
        "Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd;Latitud (decimalgrader);Longitud (decimalgrader)\n"
        "1983-01-01 00:00:00;2024-10-14 22:20:26;41.0;59.35;18.06\n\n"
        "Datum;Tid (UTC);Global Irradians (svenska stationer);Kvalitet;;Tidsutsnitt:\n"
        "1983-01-01;10:00:00;100.00;G;;Kvalitetskontrollerade data\n1983-01-01;11:00:00;200.00;G",
        ("SMHI", 150, "1983-01-01 09:00", None),
    ),
    "MeteoSwiss": (
        "station_abbr;reference_timestamp;tre200h0;gre000h0\n"
        "BER;01.02.2024 10:00;3.5;100\nBER;01.02.2024 11:00;3.5;200",
        ("MeteoSwiss", 150, "2024-02-01 09:00", 3.5),
    ),
    "INMET": (
        "UF:;PE\nLATITUDE:;-9,38\nLONGITUDE:;-40,52\nDATA DE FUNDACAO:;21/02/03\n"
        "Data;Hora UTC;RADIACAO GLOBAL (Kj/m²);TEMPERATURA DO AR - BULBO SECO, HORARIA (°C);\n"
        "2020/01/01;1200 UTC;360;24,5;\n2020/01/01;1300 UTC;720,0;24,5;",
        ("INMET", 150, "2020-01-01 11:00", 24.5),
    ),
    "JMA hourly": (
        "ダウンロードした時刻：2019/06/29 17:52:08\n\n,東京,東京,東京,東京\n"
        "年月日時,気温(℃),気温(℃),日射量(MJ/㎡),日射量(MJ/㎡)\n,,,,\n,,品質情報,,品質情報\n"
        "2019/1/1 11:00:00,7.5,8,0.36,8\n2019/1/1 12:00:00,7.5,8,0.72,8",
        ("JMA", 150, "2019-01-01 10:00", 7.5),
    ),
    "Open-Meteo": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "52.5,13.4,38.0,0,GMT,GMT\n\n"
        "time,temperature_2m (°C),shortwave_radiation (W/m²),direct_radiation (W/m²)\n"
        "2024-06-01T10:00,18.5,100,5\n2024-06-01T11:00,18.5,200,5",
        ("Open-Meteo", 150, "2024-06-01 09:00", 18.5),
    ),
    "CAMS": (
        "# Latitude (positive North, ISO 19115): 55.79\n# Longitude (positive East, ISO 19115): 12.52\n#\n"
        "# Observation period;TOA;Clear sky GHI;GHI;DHI;BNI\n"
        "2020-06-01T12:00:00.0/2020-06-01T12:01:00.0;18.0;14.1;2.0;1.5;15.3\n"
        "2020-06-01T12:01:00.0/2020-06-01T12:02:00.0;18.0;14.1;3.0;1.5;15.3",
        ("CAMS", 150, "2020-06-01 12:00", None),
    ),
    "FMI": (
        "Year,m,d,Time,Time zone,Global radiation (W/m2)\n2020,6,1,10:00,UTC,100\n2020,6,1,11:00,UTC,200",
        ("table", 150, "2020-06-01 10:00", None),
    ),
    "Campbell": (
        '"TOA5","Roof","CR1000","1234"\n"TIMESTAMP","RECORD","BattV","SlrW_Avg","AirTC_Avg"\n'
        '"TS","RN","Volts","W/m^2","Deg C"\n"","","Smp","Avg","Avg"\n'
        '"2024-06-01 10:00:00",0,12.6,100,15\n"2024-06-01 11:00:00",1,12.6,200,15\n'
        '"2024-06-01 12:00:00",2,12.6,"NAN",15',
        ("Campbell TOA5", 150, "2024-06-01 09:00", 15),
    ),
}


@pytest.mark.parametrize("service", SERVICES)
def test_a_services_table(tmp_path, service):
    text, (name, mean, start, air_c) = SERVICES[service]
    trace = read(tmp_path, text, {"JMA": "cp932", "KMA": "cp949", "INMET": "latin-1"}.get(name, "utf-8"))
    assert (trace.format, trace.unit, trace.mean) == (name, "W/m2", approx(mean))
    assert trace.date_at(0) == datetime.fromisoformat(start)
    assert trace.air_c is None if air_c is None else trace.air_c[0] == approx(air_c)


@pytest.mark.parametrize(
    ("service", "place"),
    [
        ("KNMI", (52.1, 5.18)),
        ("Météo-France", (45.97, 5.32)),
        ("SMHI", (59.35, 18.06)),
        ("INMET", (-9.38, -40.52)),
    ],
)
def test_the_site_is_taken_from_wherever_the_file_has_it(tmp_path, service, place):
    assert read(tmp_path, SERVICES[service][0]).site == Site(*place, 0)


def test_one_station_of_several_is_chosen_by_its_number(tmp_path):
    rows = [f"{station},20230601,{hour},{station},36" for station in (240, 260) for hour in (1, 2)]
    text = table("# STN,YYYYMMDD,HH,Q,SQ", rows)
    assert '"240", "260"' in refused(tmp_path, text)
    assert read(tmp_path, text, column="260").mean == approx(260 * J_CM2_HOURLY)
    assert read(tmp_path, text, column="SQ@240", unit="W").mean == 36


def test_a_file_is_known_by_its_content_and_not_its_name(tmp_path):
    path = write(tmp_path, epw([(1, 0, 10), (2, 0, 30)]), "http-notes.json")
    assert read_trace(path, Reading()).format == "EPW"


def test_daily_totals_are_warned_of(tmp_path):
    assert warned(read(tmp_path, SERVICES["BoM"][0]), "no nights")
