"""A schedule as people save it gives the clean one's result."""

import json
import random
from contextlib import suppress
from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gaslib_cli
from gaslib_cli._api.instance import infrastructure_of
from gaslib_cli._data.typed.numbers import TableStyle
from gaslib_cli._files.inputs.table_files import read_schedule
from gaslib_cli._files.reading.read_options import ReadOptions

from helpers import DEMO, NET, read, write

HEADING = "time,terminal [bar],city [1000m3/h]\n"
HALF_DAYS = [0, 43200, 86400]


def schedule(text, **style):
    options, notices = ReadOptions(), []
    options.table_style, options.tell = TableStyle(**style), notices.append
    read = read_schedule(
        write("day.csv", text), infrastructure_of(gaslib_cli.load(NET)).network, options
    )
    return {each.id: each for each in read.series}, " ".join(map(str, notices)), read


def timed(*times, **style):
    rows = "".join(f'"{time}",60,{100 + n}\n' for n, time in enumerate(times))
    series, said, _ = schedule(HEADING + rows, **style)
    return list(series["city"].times), said


@pytest.mark.parametrize(
    "form",
    [
        "%m/%d/%Y %I:%M %p", "%d/%m/%Y %H:%M", "%d-%m-%Y %H:%M", "%d.%m.%y %H:%M", "%d-%b-%Y %H:%M",
        "%Y/%m/%d %H:%M:%S+01", "%Y-%m-%d %H:%M UTC", "%Y-%m-%dT%H:%M:%S.000Z", "%Y%m%dT%H%M",
        "%Y-%m-%d %H:%M-07:00", "%a, %B %d, %Y %H:%M", "%s",
    ],
)  # fmt: skip
def test_the_forms_of_a_date(form):
    moments = [datetime(2029, 1, 20, 6) + timedelta(seconds=each) for each in HALF_DAYS]
    assert timed(*(each.strftime(form) for each in moments))[0] == HALF_DAYS


@given(st.datetimes(datetime(2000, 1, 1), datetime(2060, 1, 1)), st.booleans(), st.booleans())
def test_day_and_month_are_never_guessed(start, is_day_first, is_told):
    form = "%d/%m/%Y %H:%M" if is_day_first else "%m/%d/%Y %H:%M"
    texts = [(start + timedelta(days=n)).strftime(form) for n in range(2)]
    order = ("month-first", "day-first")[is_day_first] if is_told else None
    try:
        assert timed(*texts, dates=order)[0] == [0, 86400]
    except gaslib_cli.GaslibError as error:
        assert not is_told
        assert "--dates day-first or --dates month-first" in str(error)


@pytest.mark.parametrize(
    "text",
    [
        HEADING + "2029-01-21 06:00,60,100\n2029-01-20 18:00,60,150\n2029-01-20 06:00,60,90\n",
        ",time,terminal [bar],city [1000m3/h],note\n0,0 days 00:00:00,60,90,a\n"
        "1,0 days 12:00:00,60,150,\n2,1 days 00:00:00,60,100,\n",
        "Date;20.01.2029\n\nTime;Terminal;CITY\nh;bar;1000m3/h\n0;60;90\n12;60;150,0\n24;60;100\n",
        "time,id,value\n0h,city,90 1000m3/h\n0h,terminal,60bar\n12h,city,150 "
        "1000m3/h\n1d,city,100 1000m3/h\n",
        "sep=;\n# made by hand\ntime_h;terminal_bar;city [1000m3/h]\n0;60;90\n# "
        "noon\n12;;150\n24;;100\n\nSource: us\n",
    ],
)
def test_the_layouts_of_a_schedule(text):
    series, _, _ = schedule(text)
    assert (list(series["city"].times), list(series["city"].numbers)) == (HALF_DAYS, [90, 150, 100])
    assert (series["terminal"].numbers[0], series["terminal"].words[0]) == (60, "bar")


def test_midnight_and_ranges_get_a_note():
    times, said = timed("06:00", "18:00", "06:00")
    assert times == [21600, 64800, 108000]
    assert "day.csv:4: note: '06:00' is taken to be on the next day" in said
    assert timed("20.01.2029 06:00-07:00", "20.01.2029 07:00-08:00")[0] == [0, 3600]
    assert timed("06:00-07:00", "09:00-10:00")[0] == [21600, 32400]


def test_the_days_on_which_clocks_change():
    with pytest.raises(gaslib_cli.GaslibError, match=r"ambiguous.*--time-zone"):
        timed("2029-03-25 01:00", "2029-03-25 03:00")
    for zone, seconds in (("Europe/Berlin", 3600), ("UTC", 7200), ("America/Chicago", 7200)):
        assert timed("2029-03-25 01:00", "2029-03-25 03:00", time_zone=zone)[0] == [0, seconds]
    assert timed("2029-03-25 01:00+01", "2029-03-25 03:00+02") == ([0, 3600], "")
    with pytest.raises(gaslib_cli.GaslibError, match="ambiguous"):
        timed("2029-10-28 02:00", "2029-10-28 02:00")


def test_all_faults_of_a_schedule_at_once():
    text = (
        "time,terminal [bar],citty,city [1000m3/h]\n0h,60,1,1\nsoon,x,1,1\n9999-12-31 "
        "24:00,60,1,open\n"
    )
    with pytest.raises(gaslib_cli.GaslibError) as caught:
        schedule(text)
    assert all(word in str(caught.value) for word in ("'city'?", "'soon'", "'x'", "9999", "'open'"))


def test_a_dash_is_named():
    assert "day.csv:3: warning: column 'city': '-'" in schedule(HEADING + "0h,60,1\n1h,60, - \n")[1]


BOUNDARY = {
    "data_type": "boundary",
    "time_interval": [3600, 7200],
    "units": {"time_interval": "s", "timepoints": "s", "pressure": "bar", "massflow": "kg_per_s"},
    "sources": {"terminal": {"timepoints": [0, 7200], "pressure": [60, 62]}},
    "Sinks": {"city": {"timepoints": 0, "massflow": 20, "colour": 1}},
    "extra": 1,
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_boundary_data_as_windows_saves_it(encoding):
    series, said, read = schedule(
        json.dumps(BOUNDARY, indent=2).replace("\n", "\r\n").encode(encoding)
    )
    assert (series["city"].numbers, read.begin, read.end) == ([20], 3600, 7200)
    assert all(f"'{key}'" in said for key in ("Sinks", "colour", "extra"))


def test_a_key_that_is_there_twice_is_refused():
    with pytest.raises(gaslib_cli.GaslibError, match="'sources' is there twice"):
        schedule(json.dumps(BOUNDARY).replace('"extra"', '"sources"'))


@given(st.integers(0, 10**6))
def test_a_damaged_schedule_gives_no_traceback(seed):
    rng = random.Random(seed)
    text = rng.choice(
        [json.dumps(BOUNDARY), read(DEMO / "day.csv"), HEADING + "1.2.2029 6:00,60,1\n"]
    )
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(text))
        junk = rng.choice([*',;:"\n[]{}.-/9e ', "", "null", "1e400", "time", "id", "PM", "+25"])
        text = text[:start] + junk + text[start + rng.choice([0, 1, 5]) :]
    with suppress(gaslib_cli.GaslibError):
        series, _, _ = schedule(text)
        assert all(list(each.times) == sorted(set(each.times)) for each in series.values())
