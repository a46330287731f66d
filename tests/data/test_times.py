"""Time is read however it is spelt or spread over columns, and a column that is not is named."""

from io import BytesIO

import pandas as pd
import pytest

from pspf.data import ReadError, read_series

pytestmark = pytest.mark.filterwarnings("error")


def read(*rows, **options):
    return read_series(BytesIO("\n".join(rows).encode()), **options)


def times_of(freq):
    """The times pass a new year, a 13th and an afternoon, so that no two parts can be mistaken."""
    start = {"MS": "2019-06-01", "D": "2019-12-12"}.get(freq, "2019-12-31 22:00")
    return pd.date_range(start, periods=60, freq=freq, unit="us")


def rows_of(form, times):
    """`form` is for strftime, with {h} for an unpadded hour and the like, and {y} for the value."""
    return [
        t.strftime(form.format(
            y=f"{i * i % 61}.5", m=t.month, d=t.day, h=t.hour, n=t.minute, j=t.day_of_year,
            hhmm=100 * t.hour + t.minute, hours=t.hour + t.minute / 60,
            share=round((t.hour + t.minute / 60) / 24, 6), end=t + pd.Timedelta("30min"),
            before=t - pd.Timedelta("1h"), ending=(t.hour - 1) % 24 + 1, unix=t.timestamp(),
        ))
        for i, t in enumerate(times)
    ]  # fmt: skip


SPELLINGS = [
    ("Datum;Uhrzeit;y", "%d.%m.%Y;%H:%M;{y}", "30min"),
    ("Heure;Date;y", "%Hh%M;%d/%m/%Y;{y}", "30min"),
    ("Dato;Klokkeslett;y", "%d.%m.%Y;%H.%M;{y}", "30min"),
    ("Time;Day;y", "%H.%M.%S;%d/%m/%Y;{y}", "30min"),
    ("Päivä;Kellonaika;y", "%d.%m.%Y;%H:%M:%S;{y}", "30min"),
    ("Datum;Zeit;y", "%d.%m.%Y;%H:%M Uhr;{y}", "30min"),
    ("Datum;Zeitraum;y", "%d.%m.%Y;%H:%M-{end:%H:%M};{y}", "30min"),
    ("date,Time (UTC),y", "%Y-%m-%d 00:00:00,%H:%M:%S,{y}", "30min"),
    ("date,time,y", "%Y%m%d,%H%M,{y}", "30min"),
    ("date,time,y", "%Y%m%d,%H%M%S,{y}", "30min"),
    ("date,HrMn,y", "%Y%m%d,{hhmm},{y}", "30min"),
    ("date,time,y", "%Y-%m-%d,{hhmm},{y}", "h"),
    ("date,time,y", "%Y-%m-%d,{share},{y}", "30min"),
    ("date,time,half,y", "%m/%d/%Y,%I:%M,%p,{y}", "30min"),
    ("date,hour,y", "%m/%d/%Y,%I %p,{y}", "h"),
    ("Date,Hour Ending,y", "{before:%m/%d/%Y},{ending}:00,{y}", "h"),
    ("YYYYMMDD,HH,y", "{before:%Y%m%d},{ending},{y}", "h"),
    ("date,hour,minute,y", "%Y-%m-%d,{h},{n},{y}", "30min"),
    ("Year,Month,Day,Hour,Minute,y", "%Y,{m},{d},{h},{n},{y}", "30min"),
    ("yr,mon,day,hr,min,sec,y", "%Y,{m},{d},{h},{n},%S,{y}", "40s"),
    ("Minute;Stunde;Tag;Monat;Jahr;y", "{n};{h};{d};{m};%Y;{y}", "30min"),
    ("ano,mês,dia,hora,y", "%Y,{m},{d},%H:%M,{y}", "30min"),
    ("YYYY,MM,DD,HH24,MI,y", "%Y,%m,%d,%H,%M,{y}", "30min"),
    ("YY MM DD hh mm y", "%y %m %d %H %M {y}", "h"),
    ("YEAR,MO,DY,HR,y", "%Y,{m},{d},{h},{y}", "h"),
    ("Year,DoY,Hour,y", "%Y,{j},{hours},{y}", "30min"),
    ("Y,M,D,y", "%Y,{m},{d},{y}", "D"),
    ("Year,Month,Date,y", "%Y,%B,{d},{y}", "D"),
    ("month,day,y", "%Y-%m,{d},{y}", "D"),
    ("Jahr|mm|y", "%Y|%m|{y}", "MS"),
    ("timestamp,y", "%Y%m%d%H,{y}", "h"),
    ("timestamp,y", "%y%m%d%H%M,{y}", "30min"),
    ("date,y", "%y%m%d,{y}", "D"),
    ("yr,mon,dy,hr,min,y", "%Y,{m},{d},{h},{n},{y}", "150min"),
    ("MESS_DATUM;y", "%Y%m%d%H%M;{y}", "30min"),
    ("timestamp,y", "%Y%m%d%H%M.0,{y}", "30min"),
    ("date,time,y", "%Y%m%d,%H%M%S,{y}", "min"),
    ("when,y", "%Y%m%d%H%M%S,{y}", "40s"),
    ("site,when,y", "Oslo,%Y%m%d%H%M,{y}", "30min"),
    ("TIMESTAMP_START,TIMESTAMP_END,y", "%Y%m%d%H%M,{end:%Y%m%d%H%M},{y}", "30min"),
    ("when,y", "%Y%m%dT%H%M%SZ,{y}", "40s"),
    ("when,y", "%Y%m%d %H%M,{y}", "30min"),
    ("time,y", "%Y%m%d:%H%M,{y}", "30min"),
    ("when,y", "%Y-%m-%dT%H,{y}", "h"),
    ("when,y", "%d%b%Y:%H:%M:%S,{y}", "40s"),
    ("date,y", "%d%m%Y,{y}", "D"),
    ("Monat;y", "%m.%Y;{y}", "MS"),
    ("when,y", "%m.%Y,{y}", "MS"),
    ("when,y", "{m}.%Y,{y}", "MS"),
    ("Date,y", "%Y.%m,{y}", "MS"),
]


@pytest.mark.parametrize(("head", "form", "freq"), SPELLINGS)
def test_time_is_read_in_any_spelling_and_either_order(head, form, freq):
    times = times_of(freq)
    for order in 1, -1:
        frame = read(head, *rows_of(form, times)[::order])
        assert list(frame.index) == list(times)
        assert frame.to_dict("list") == {"y": [i * i % 61 + 0.5 for i in range(60)]}


@pytest.mark.parametrize(
    ("rows", "data", "last"),
    [
        (["Jahr|mm", "1990|838", "1991|702", "1992|911"], ["mm"], "1992"),
        (["Jahr|mm|y", "1990|8|1", "1991|12|2", "1992|3|3"], ["mm", "y"], "1992"),
        (["Jahr;mm;Monat", "1990;8;1", "1990;12;2", "1990;3;3"], ["mm"], "1990-03-01 00:00:00"),
        (["year,doy,y", "1990,98,1", "1991,104,2", "1992,91,3"], ["doy", "y"], "1992"),
        (
            ["date,hour,y", "2020-01-01,14,1", "2020-01-02,9,2"],
            ["hour", "y"],
            "2020-01-02 00:00:00",
        ),
        (
            ["date,min,max", "2020-01-01,10,21", "2020-01-02,12,22"],
            ["min", "max"],
            "2020-01-02 00:00:00",
        ),
        (
            ["date,hour,min,max", "2020-01-01,1,10,21", "2020-01-01,2,12,22"],
            ["min", "max"],
            "2020-01-01 02:00:00",
        ),
        (
            ["date,sunrise,y", "2020-01-01,08:14,1", "2020-01-02,08:13,2"],
            ["y"],
            "2020-01-02 00:00:00",
        ),
    ],
)
def test_a_measurement_is_not_taken_for_a_part_of_the_time(rows, data, last):
    frame = read(*rows)
    assert list(frame) == data
    assert str(frame.index[-1]) == last


def test_numbers_that_only_resemble_dates_stay_what_they_are():
    assert list(read("rate,y", "1.2015,1", "1.2016,2", "1.1998,3")) == ["rate", "y"]
    for start in "2020-01-02", "2027-01-26 23:48:20":  # the second is 1801007300
        times = pd.date_range(start, periods=12, freq="100s")
        frame = read("timestamp,y", *(f"{t.timestamp():.0f},1" for t in times))
        assert list(frame.index) == list(times)
    weeks = read("week,y", *(f"2001{week:02},1" for week in range(10, 30)))
    assert weeks.index[0] == pd.Timestamp("2001-03-05")
    days = read("date,y", *(f"2001{day},1" for day in range(10, 30)))
    assert days.index[0] == pd.Timestamp("2020-01-10")
    assert read("timestamp,y", "1801010100,1", "1801010101,2").index[0].year == 2027


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["year,month,day,y", "2023,2,28,1", "2023,2,29,2"], "Line 3: '29'.*not a day of 2023-02"),
        (["year,month,y", "2023,11,1", "2023,12,2", "2023,13,3"], "Line 4: '13'.*not a month"),
        (["date,time,y", *(f"2023-01-01,{h}:00,1" for h in (1, 2, 33))], "Line 4: '33:00'"),
        (["date,y", "202001311230,1", "202001311240,2", "202001321250,3"], "Line 4: '2020013212"),
        (["date,y", "300324,1", "310324,2", "010424,3"], "no known spelling of dates"),
        (["date,time,y", "2023-01-01,9.83,1", "2023-01-01,9.91,2"], "Lines 2 and 3 are both"),
        (["date,time,y", "2023-01-01,dawn,1", "2023-01-01,dusk,2"], "'time' looks like time too"),
    ],
)
def test_a_faulty_part_is_named(rows, message):
    with pytest.raises(ReadError, match=message):
        read(*rows)


@pytest.mark.parametrize(
    ("head", "form", "freq"),
    [
        ("when,y", "%a %b %d %H:%M:%S %Y,{y}", "h"),
        ("when,y", "%d.%m.,{y}", "D"),
        ("when,y", "%B,{y}", "MS"),
        ("when,y", "week %V of %G,{y}", "7D"),
        ("when,y", "%H:%M,{y}", "40s"),
        ("when,y", "{unix:.0f},{y}", "h"),
        ("when,y", "%Y.5,{y}", "730D"),
        ("month,day,y", "{m},{d},{y}", "D"),
        ("Zeit,y", "Schicht {j},{y}", "D"),
        ("", "%Y {m} {d} {y}", "D"),
        ("年,月,日,y", "2020,{m},{d},{y}", "h"),
        ("Monat;y", "%m.%y;{y}", "MS"),
    ],
)
def test_a_column_of_time_that_is_not_understood_is_pointed_out(head, form, freq):
    rows = rows_of(form, times_of(freq))[::-1]
    with pytest.warns(UserWarning, match="like time.*backward"):
        read(head, *rows)
    assert "not used as time" in " ".join(read(head, *rows, date=False).attrs["notes"])


def test_row_numbers_do_not_silence_the_warning_of_an_unread_time():
    with pytest.warns(UserWarning, match="'season' looks like time, from 'Winter 2021'"):
        read("t,season,y", "1,Winter 2021,5", "2,Autumn 2020,7", "3,Summer 2020,6")


def test_the_columns_of_a_time_can_be_listed():
    times = times_of("30min")
    rows = ["r,mc,dz,g,mt,y", *rows_of("%Y,{m},{d},{h},{n},{y}", times)[::-1]]
    assert list(read(*rows, date=["r", "mc", "dz", "g", "mt"]).index) == list(times)
    with pytest.raises(ReadError, match="'y' cannot be read as part of the time"):
        read(*rows, date=["r", "y"])
