from datetime import timedelta

import pytest

from wblaunch.formats.cells.times import Timeline


@pytest.mark.parametrize(
    "labels",
    [
        "2026-02-28 23:00|2026-03-01 00:00|2026-03-01 01:00",
        "2026-02-28T23:00:00.000Z|2026-03-01T00:00:00.000Z|2026-03-01T01:00:00.000Z",
        "2026-10-25T02:00+02:00|2026-10-25T02:00+01:00|2026-10-25 03:00:00+0100",
        "2026-11-01 01:00-04:00|2026-11-01 01:00-05:00|2026-11-01 02:00-05",
        "01.03.2026 23:00|01.03.2026 24:00|02.03.2026 01:00",
        "3/1/2026 11:00 PM|3/2/2026 12:00 AM|3/2/2026 1:00 am",
        "1/3/26, 23:00|2/3/26, 00:00|2/3/26, 01:00",
        "28-Feb-26 23:00:00|01-Mar-26 00:00:00|01-Mar-26 01:00:00",
        "2026/02/28 23:00|2026/03/01|2026/03/01 1:00",
        "23:00|00:00|01:00",
        "2026-03-01 23:00:00 CET|2026-03-02 00:00:00 CET|2026-03-02 01:00:00 CET",
        "1.3.2026 23.00|2.3.2026 0.00|2.3.2026 1.00",
        "22:00-23:00|23:00-00:00|00:00-01:00",
        "04.03.2026 22:00 - 23:00|04.03.2026 23:00 - 00:00|05.03.2026 00:00 - 01:00",
        "2026-02-28T23|2026-03-01T00|2026-03-01T01",
    ],
)
@pytest.mark.parametrize("way", [1, -1])
def test_three_hours_as_loggers_write_them_oldest_or_newest_first(labels, way):
    timeline = Timeline.of(labels.split("|")[::way])
    assert timeline.order == [0, 1, 2][::way]
    assert timeline.step == timedelta(hours=1) and len(timeline.previous()) == 2


@pytest.mark.parametrize(
    "labels",
    [
        "9|8|20",
        "9999-12-31 99:00|9999-12-31 98:00|9999-12-31 97:00",
        "Mon|Tue|Sun",
        "08:00|noon|09:00",
        "2026-13-45|1-2-3|4-5-6",
    ],
)
def test_other_labels_follow_each_other_as_given(labels):
    timeline = Timeline.of(labels.split("|"))
    assert (timeline.times, timeline.dates, timeline.previous()) == (None, None, {1: 0, 2: 1})


def test_one_odd_label_is_named_and_the_rest_still_tell_the_direction():
    timeline = Timeline.of(["2026-03-01 03:00", "2026-03-01 02:00*", "2026-03-01 01:00"])
    assert (timeline.times, timeline.odd, timeline.order) == (None, "2026-03-01 02:00*", [2, 1, 0])
    assert Timeline.of(["Mon", "Tue"]).odd is None


def test_a_step_of_over_one_and_a_half_usual_ones_is_a_gap():
    labels = ["01:00", "02:00", "03:00", "04:30", "06:01", "07:01", "08:01", "22:00"]
    assert Timeline.of(labels).previous() == {1: 0, 2: 1, 3: 2, 5: 4, 6: 5}


@pytest.mark.parametrize(
    ("clocks", "again"),
    [
        ("01:00 02:00 02:00 03:00", {2}),
        ("03:00 02:00 02:00 01:00", {1}),
        ("01:30 02:00 02:30 02:00 02:30 03:00", {3, 4}),
        ("01:30 02:00 02:00 02:30 03:00", set()),
        ("01:00 02:00 02:00 02:00 03:00", set()),
        ("13:00 14:00 14:00 15:00", set()),
    ],
)
def test_only_a_whole_hour_of_the_night_comes_again(clocks, again):
    assert Timeline.of([f"2026-10-25 {clock}" for clock in clocks.split()]).repeated_hours() == again
