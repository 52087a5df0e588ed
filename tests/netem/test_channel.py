from itertools import groupby
from random import Random
from statistics import mean

import pytest
from pydantic import ValidationError

from wbnetem import Faults
from wbnetem.channel import open_channel


def fates(sender="a", receiver="b", packets=50, **settings):
    channel = open_channel(Faults(**settings), sender, receiver)
    return [channel.delays_ms(0) for _ in range(packets)]


def test_packets_suffer_at_the_stated_rates():
    sent = fates(packets=10_000, drop=0.3, duplicate=0.2, delay_ms=[10, 90])
    arrived = [copies for copies in sent if copies]
    delays_ms = [delay_ms for copies in arrived for delay_ms in copies]
    assert len(arrived) / len(sent) == pytest.approx(0.7, abs=0.02)
    assert len(delays_ms) / len(arrived) == pytest.approx(1.2, abs=0.02)
    assert 10 <= min(delays_ms) < 11 and 89 < max(delays_ms) <= 90
    assert mean(delays_ms) == pytest.approx(50, abs=1)
    assert len(set(delays_ms)) == len(delays_ms), "each copy draws its own delay"


def test_the_seed_the_link_and_the_direction_each_change_the_draws():
    cases = [("a", "b", 0), ("a", "b", 1), ("b", "a", 0), ("a", "c", 0), ("1", "11", 0), ("11", "1", 0)]
    first, again = ([tuple(fates(x, y, seed=seed, drop=0.5)) for x, y, seed in cases] for _ in range(2))
    assert first == again
    assert len(set(first)) == len(cases)


@pytest.mark.parametrize("fault", [{"drop": 0.1}, {"duplicate": 0.1}, {"delay_ms": [0, 1]}])
def test_there_is_a_channel_only_where_something_goes_wrong(fault):
    faults = Faults(links=[{"from": "a", "to": "b"} | fault], partitions=[{"from": "c", "for_ms": 1}])
    assert open_channel(faults, "a", "b") is not None
    assert open_channel(faults, "b", "a") is None


def test_a_partition_includes_its_start_but_not_its_end():
    partitions = [{"from": "a", "at_ms": at_ms, "for_ms": 5} for at_ms in (10, 30)]
    channel = open_channel(Faults(partitions=partitions), "b", "a")
    assert [now_ms for now_ms in range(40) if not channel.delays_ms(now_ms)] == [
        *range(10, 15),
        *range(30, 35),
    ]


def runs(flags, of):
    return [len(list(group)) for flag, group in groupby(flags) if flag == of]


@pytest.mark.parametrize(("drop", "burst"), [(0.3, 5), (0.1, 1), (0.5, 1), (0.8, 4), (0.8, 10), (0.05, 2.5)])
def test_bursts_have_the_share_and_the_mean_length_asked_for(drop, burst):
    lost = [not copies for copies in fates(packets=100_000, drop=drop, burst=burst)]
    assert mean(lost) == pytest.approx(drop, abs=0.012)
    assert mean(runs(lost, True)) == pytest.approx(burst, rel=0.04)


def test_the_first_packet_has_the_usual_chance():
    lost = [not fates(packets=1, drop=0.3, burst=20, seed=seed)[0] for seed in range(2000)]
    assert mean(lost) == pytest.approx(0.3, abs=0.04)


def test_a_link_has_its_own_burst_or_the_general_one():
    faults = Faults(
        drop=0.2, burst=3, links=[{"from": "a", "to": "b", "burst": 9}, {"from": "b", "to": "a", "drop": 0.5}]
    )
    assert [faults.between(*way).burst for way in ("ab", "ba", "ac")] == [9, 3, 3]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"burst": 0.5}, "from 1 to"),
        ({"drop": 0.8, "burst": 3.9}, "with drop 0.8, burst must be at least 4:"),
        ({"drop": 0.7, "burst": 2}, "at least 2.34:"),
        ({"burst": 2, "links": [{"from": "a", "to": "b", "drop": 0.9}]}, "at least 9:"),
        ({"outages": {"up_ms": 0, "down_ms": 5}}, "at least 1 ms"),
        ({"outages": {"up_ms": 5}}, "down_ms"),
    ],
)
def test_what_no_link_can_do_is_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        Faults(**settings)


OUTAGES = Faults(outages={"up_ms": 300, "down_ms": 100})


def downs(sender, receiver, times_ms, faults=OUTAGES, offset_ms=0):
    channel = open_channel(faults, sender, receiver, offset_ms)
    return [not channel.delays_ms(now_ms) for now_ms in times_ms]


def test_outages_last_exponential_times_with_the_means_asked_for():
    down = downs("a", "b", range(0, 1_000_000, 2))
    for state, mean_ms in ((False, 300), (True, 100)):
        times_ms = [2 * length for length in runs(down, state)]
        assert mean(times_ms) == pytest.approx(mean_ms, rel=0.07)
        assert mean(each > mean_ms for each in times_ms) == pytest.approx(0.368, abs=0.04)


def test_both_ends_agree_on_an_outage_whenever_they_look_and_whenever_they_started():
    times_ms = range(5000, 25_000, 7)
    there = dict(zip(times_ms, downs("a", "b", times_ms), strict=True))
    some = Random(0).sample(times_ms, 300)
    assert downs("b", "a", [each - 5000 for each in some], offset_ms=5000) == [there[each] for each in some]
    others = downs("a", "c", times_ms), downs("a", "b", times_ms, OUTAGES.model_copy(update={"seed": 1}))
    assert list(there.values()) not in others
