"""Dates, interval ends, time zones and daylight saving."""

import pandas as pd
import pytest
from pydantic import ValidationError

from feederplan.config.series import ProfilesConfig
from feederplan.errors import InputError
from profiles.series_files import assert_reads_as, csv, read, said, sample

CLEAN = sample()


def stamped(table, spell):
    return table.assign(time=[spell.format(t=t) for t in table.time])


@pytest.mark.parametrize(
    "spell",
    [
        "{t:%Y-%m-%dT%H:%M:%S}.000",
        "{t.year}/{t.month}/{t.day} {t.hour}:00",
        "{t.year}年{t.month}月{t.day}日{t.hour}时",
        "{t:%d/%m/%Y %H:%M}",
        "{t:%m/%d/%Y %I:%M:%S %p}",
        "{t:%d.%m.%y %H:%M}",
        "{t:%d-%b-%y %H:%M}",
        "{t:%a, %B %d, %Y %H:%M}",
        "{t:%Y%m%d%H}",
        "{t:%Y-%m-%d %H}:30",
        "{t:%Y-%m-%dT%H:%M}+08:00",
        "{t:%Y-%m-%d %H:%M}-05:00",
    ],
)
def test_spellings(tmp_path, spell):
    assert_reads_as(read(tmp_path, stamped(CLEAN, spell)), CLEAN)


@pytest.mark.parametrize(("order", "day"), [("dmy", "2024-02-01"), ("mdy", "2024-01-02")])
def test_lone_doubtful_date_needs_its_order(tmp_path, order, day):
    table = stamped(sample(days=1), "01/02/2024 {t:%H:%M}")
    with pytest.raises(InputError, match="row 2: '01/02/2024' may have.*profiles.wind.date_order"):
        read(tmp_path, table)
    assert_reads_as(read(tmp_path, table, both={"date_order": order}), sample(day, days=1))


@pytest.mark.parametrize("spell", ["{t:%d/%m/%Y %H:%M}", "{t:%m/%d/%Y %H:%M}"])
def test_consecutive_days_settle_the_order(tmp_path, spell):
    table = sample("2024-02-01", days=3)
    profiles = read(tmp_path, stamped(table, spell))
    assert_reads_as(profiles, table)
    assert said(profiles.warnings, "date_order")


def test_wrong_date_order_is_refused(tmp_path):
    with pytest.raises(InputError, match="'13/01/2021' is not a date of the calendar with the month first"):
        read(tmp_path, stamped(CLEAN, "{t:%d/%m/%Y %H:%M}"), both={"date_order": "mdy"})


def with_24(table):
    midnight = table.time == table.time.dt.normalize()
    before = (table.time - pd.Timedelta("1D")).dt.strftime("%Y-%m-%d 24:00")
    return table.assign(time=table.time.dt.strftime("%Y-%m-%d %H:%M").mask(midnight, before))


@pytest.mark.parametrize("minutes", [15, 60])
def test_stamps_to_24_mark_interval_ends(tmp_path, minutes):
    table = sample(minutes=minutes)
    table["time"] += pd.Timedelta(minutes=minutes)
    assert_reads_as(read(tmp_path, with_24(table)), CLEAN)
    with pytest.raises(InputError, match="profiles.wind.stamps"):
        read(tmp_path, table)
    assert_reads_as(read(tmp_path, table, both={"stamps": "end"}), CLEAN)
    assert_reads_as(read(tmp_path, table.rename(columns={"time": "Interval ending"})), CLEAN)


def test_24_as_a_spelling_of_the_first_midnight(tmp_path):
    assert_reads_as(read(tmp_path, with_24(CLEAN)), CLEAN)


def test_stamps_can_be_declared_starts(tmp_path):
    table = sample(days=3)
    assert_reads_as(read(tmp_path, table[1:49], both={"stamps": "start"}), table[24:48])


UTC = CLEAN.assign(time=CLEAN.time - pd.Timedelta("8h"))


@pytest.mark.parametrize(
    "content",
    [
        stamped(UTC, "{t:%Y-%m-%dT%H:%M:%S}Z"),
        stamped(UTC, "{t}+00:00"),
        UTC.rename(columns={"time": "Time (UTC)"}),
        "# Times are in UTC\n" + csv(UTC),
        UTC.assign(time=[int(t.timestamp()) for t in UTC.time]),
    ],
    ids=["Z", "offset", "column name", "comment", "unix"],
)
def test_utc_needs_a_time_zone(tmp_path, content):
    with pytest.raises(InputError, match="profiles.time_zone"):
        read(tmp_path, content)
    for zone in ("Asia/Shanghai", "UTC+8", "+08:00"):
        assert_reads_as(read(tmp_path, content, time_zone=zone), CLEAN)


def test_unmarked_utc_shows_as_pv_at_night(tmp_path):
    table = sample(days=3)
    table["time"] -= pd.Timedelta("8h")
    assert said(read(tmp_path, table).warnings, "at night")
    fixed = read(tmp_path, table, both={"file_zone": "UTC"}, time_zone="Asia/Shanghai")
    assert_reads_as(fixed, sample(days=3))
    assert not said(fixed.warnings, "at night")


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("offsets", [False, True])
@pytest.mark.parametrize(("day", "hours"), [("2021-03-28", 23), ("2021-10-31", 25)])
def test_daylight_saving_days_have_24_hours(tmp_path, zone, offsets, day, hours):
    time = pd.date_range(day, periods=hours, freq="h", tz="Europe/Berlin")
    table = pd.DataFrame({"time": time if offsets else time.tz_localize(None), "wind": range(hours), "pv": 0})
    wind = read(tmp_path, table, wind={"capacity": 100}, time_zone=zone).table.wind * 100
    expected = [0, 1, 1.5, *range(2, 23)] if hours == 23 else [0, 1, 2.5, *range(4, 25)]
    assert wind.tolist() == pytest.approx(expected)


def test_repeated_hour_is_refused_where_clocks_do_not_change(tmp_path):
    table = sample("2021-10-31", days=1)
    with pytest.raises(InputError, match="different value"):
        read(tmp_path, pd.concat([table, table[2:3].assign(wind=0.9)]), time_zone="Asia/Shanghai")


def test_offsets_on_some_stamps_only_are_refused(tmp_path):
    with pytest.raises(InputError, match="row 7.*only some"):
        read(tmp_path, csv(CLEAN).replace("12 05:00:00", "12 05:00:00Z"))


@pytest.mark.parametrize("name", ["Mars/Olympus", "600", "Asia", "../etc", ""])
def test_unknown_time_zone_is_a_config_error(name):
    with pytest.raises(ValidationError, match="such as Asia/Shanghai"):
        ProfilesConfig(wind={"path": "a"}, pv={"path": "b"}, time_zone=name)
