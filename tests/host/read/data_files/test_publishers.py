"""Made-up values in the layouts that well-known exports have."""

from math import isnan

import pytest

from support.datafiles import means, moments, read

# Each holds a mean of 2, then of 4, in the two hours from 10:00 UTC on 13 May 2024.
EXPORTS = {
    "Octopus": (
        "Consumption (kwh), Estimated Cost Inc. Tax (p), Start, End\n"
        "2.0, 50.1, 2024-05-13T11:00:00+01:00, 2024-05-13T12:00:00+01:00\n"
        "4.0, 99.2, 2024-05-13T12:00:00+01:00, 2024-05-13T13:00:00+01:00\n",
        {},
    ),
    "Green Button": (
        'Name,A FARM\nAddress,"1 ROAD, TOWN"\nAccount Number,123\n\n'
        "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES\n"
        "Electric usage,2024-05-13,03:00,03:59,2.00,kWh,$0.50,\n"
        "Electric usage,2024-05-13,04:00,04:59,4.00,kWh,$1.00,\n",
        {"timezone": "America/Los_Angeles"},
    ),
    "SMA": (
        "sep=;\nVersion CSV1|Tool SE|Delimiter semicolon\n\n;SN: 21;SN: 21\n;SB 4000;SB 4000\n"
        ";21;21\n;Total yield;Power\n;Counter;Analog\ndd.MM.yyyy HH:mm:ss;kWh;kW\n"
        "13.05.2024 10:00:00;7500,000;0,000\n13.05.2024 11:00:00;7502,000;2,000\n"
        "13.05.2024 12:00:00;7506,000;4,000\n",
        {"column": "Total yield"},
    ),
    "Fronius": (
        "Date and time;PV production;Consumption\n[dd.MM.yyyy HH:mm];[Wh];[Wh]\n"
        "13.05.2024 10:00;2000,00;1,5\n13.05.2024 11:00;4000,00;1,5\n",
        {"column": "PV production"},
    ),
    "SolarEdge": (
        'Time,System Production (W)\n05/13/2024 10:00,"2000"\n05/13/2024 11:00,"4000"\n'
        '05/13/2024 12:00,""\n',
        {},
    ),
    "Victron": (
        "timestamp,System overview [0],System overview [0]\n"
        "Europe/Amsterdam (+02:00),AC Consumption L1,Battery SOC\n,W,%\n"
        "2024-05-13 13:00:00,4000,80\n2024-05-13 12:00:00,2000,81\n",
        {"column": "AC Consumption L1"},
    ),
    "AEMO": (
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n"
        "SA1,2024/05/13 21:00:00,1300.5,2000,TRADE\nSA1,2024/05/13 22:00:00,1200.5,4000,TRADE\n",
        {"quantity": "price"},
    ),
    "NEM12": (
        "100,NEM12,202405140000,A,B\n200,6000000000,E1,E1,E1,,1,KWH,30,\n"
        f"300,20240513,{'0,' * 40}1,1,2,2,0,0,0,0,A,,,,\n900\n",
        {},
    ),
    "Nord Pool": (
        "Elspot Prices in EUR/MWh;;;\n;Hours;SYS;SE1\n"
        "13-05-2024;12\xa0-\xa013;1,5;2000,00\n13-05-2024;13\xa0-\xa014;1,5;4000,00\n",
        {"column": "SE1", "unit": "EUR/MWh", "timezone": "Europe/Oslo"},
    ),
    "Energinet": (
        "HourDK;HourUTC;PriceArea;Price (EUR/MWh)\n"
        "2024-05-13 12:00;2024-05-13 10:00;DK1;2000\n2024-05-13 12:00;2024-05-13 10:00;DK2;9\n"
        "2024-05-13 13:00;2024-05-13 11:00;DK1;4000\n2024-05-13 13:00;2024-05-13 11:00;DK2;9\n",
        {"where": "PriceArea=dk1"},
    ),
    "NASA POWER": (
        "-BEGIN HEADER-\nDates (month/day/year): 05/13/2024 through 05/13/2024 in LST\n"
        "Location: Latitude  -1.28   Longitude 44.9\nParameter(s):\n"
        "ALLSKY_SFC_SW_DWN     All Sky Surface Shortwave Downward Irradiance (Wh/m^2)\n"
        "T2M     Temperature at 2 Meters (C)\n-END HEADER-\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M\n"
        "2024,5,13,13,2.0,20.1\n2024,5,13,14,4.0,20.2\n2024,5,13,15,-999.0,20.3\n",
        {"quantity": "irradiance"},
    ),
    "NSRDB": (
        "Source,Location ID,City,Time Zone,Local Time Zone,GHI Units,Wind Speed Units\n"
        "NSRDB,1,-,-7,-6,w/m2,m/s\nYear,Month,Day,Hour,Minute,GHI,Wind Speed\n"
        "2024,5,13,3,30,2,1.5\n2024,5,13,4,30,4,1.5\n",
        {"column": "GHI"},
    ),
    "Open-Meteo": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "1.5,2.5,3.0,7200,Europe/Berlin,GMT+2\n\ntime,shortwave_radiation (W/m²)\n"
        "2024-05-13T12:00,1\n2024-05-13T13:00,2\n2024-05-13T14:00,4\n",
        {},
    ),
    "USGS": (
        "# Data provided for site 1\n#    77   00060     Discharge, cubic meters per second\n#\n"
        "agency_cd\tsite_no\tdatetime\ttz_cd\t77_00060\t77_00060_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
        "USGS\t01\t2024-05-13 06:00\tEDT\t2\tA\nUSGS\t01\t2024-05-13 07:00\tEDT\t4\tA\n"
        "USGS\t01\t2024-05-13 08:00\tEDT\tIce\tA\n",
        {},
    ),
    "EnergyPlus": (
        "LOCATION,TOWN,-,ZAF,Test,1,-26.1,28.2,2.0,1700\nDATA PERIODS,1,1,Data,Sunday,1/1,12/31\n"
        + "".join(
            f"2024,5,13,{hour},60,?9,20,1,1,1,1,1,1,{ghi},1,1,1,1,1,1,1,3.5,1\n"
            for hour, ghi in ((13, 2), (14, 4), (15, 9999))
        ),
        {"column": "GHI"},
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_export(tmp_path, name):
    content, keys = EXPORTS[name]
    assert means(read(tmp_path, content, **keys), "2024-05-13T10:00", 2) == pytest.approx([2, 4])


@pytest.mark.parametrize("key", ["where", "column"])
def test_home_assistant_states_hold_until_they_change(tmp_path, key):
    changes = [
        ("00:00", 1000),
        ("08:30", 3000),
        ("09:00", "unavailable"),
        ("15:00", 0),
        ("16:00", 1),
    ]
    lines = ["entity_id,state,last_changed", "sensor.sun,5,2024-05-13T00:00:01.123Z"]
    lines += [f"sensor.load,{state},2024-05-13T{at}:00.000Z" for at, state in changes]
    series = read(tmp_path, "\n".join(lines), unit="W", **{key: "sensor.load"})
    found = means(series, "2024-05-13T00:00", 10)
    assert found[:9] == [1] * 8 + [2]
    assert isnan(found[9])


def test_a_typical_year_of_months_from_different_years(tmp_path):
    lines = ['700000,"TOWN",AK,-9.0,55.3,-160.5,7', "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2)"]
    for at in moments("2001-01-01T00:00", 8760):
        lines.append(f"{at:%m/%d}/{1990 + at.month * 7 % 12},{at.hour + 1:02}:00,{at:%m%H}")
    series = read(tmp_path, "\n".join(lines))
    assert series.typical_year
    assert means(series, "2027-03-01T07:00", 4) == [222, 223, 300, 301]
