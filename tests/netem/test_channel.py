from statistics import mean

import pytest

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
