import pytest
from pydantic import ValidationError

from wbnetem import Faults, Partition
from wbnetem.faults import Impairment

AB = {"from": "a", "to": "b"}


def test_an_override_changes_only_its_own_keys_and_direction():
    faults = Faults(delay_ms=5, drop=0.5, duplicate=0.1, links=[AB | {"drop": 0}])
    assert faults.between("a", "b") == Impairment((5, 5), 0, 0.1)
    assert faults.between("b", "a") == Impairment((5, 5), 0.5, 0.1)


def test_worst_takes_each_setting_from_its_worst_link():
    faults = Faults(delay_ms=[1, 90], drop=0.5, links=[AB | {"delay_ms": [20, 30], "duplicate": 0.2}])
    assert faults.worst == Impairment((20, 90), 0.5, 0.2)


def test_a_copy_forgets_what_was_worked_out_for_the_original():
    faults = Faults(drop=0.5)
    assert faults.worst.drop == 0.5
    assert faults.model_copy(update={"drop": 0.25}).worst.drop == 0.25


@pytest.mark.parametrize(("crash_ms", "healed_ms"), [(10, 100), (200, 205)])
def test_healing_waits_for_the_last_outage(crash_ms, healed_ms):
    crash = {"node": "a", "at_ms": crash_ms, "for_ms": 5}
    assert Faults(crashes=[crash], partitions=[AB | {"at_ms": 40, "for_ms": 60}]).healed_ms == healed_ms


@pytest.mark.parametrize(
    ("sides", "blocked"),
    [
        (AB, "ab ba"),
        (AB | {"one_way": True}, "ab"),
        ({"from": "a"}, "ab ac ba ca"),
        ({"from": ["a", "b"], "one_way": True}, "ac bc"),
    ],
)
def test_a_partition_blocks_what_crosses_it(sides, blocked):
    partition = Partition(**sides, for_ms=1)
    assert [x + y for x in "abc" for y in "abc" if partition.blocks(x, y)] == blocked.split()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"drop": "0.99999999999999999999"}, "below 1"),
        ({"links": [AB | {"drop": 1}]}, "below 1"),
        ({"delay_ms": [9, 1]}, "9, is above the longest, 1"),
        ({"delay_ms": [1, 2, 3]}, "one number or"),
        ({"delay_ms": "10-90"}, "one number or"),
        ({"links": [AB, AB]}, "second override from a to b"),
        ({"crashes": [{"node": "a", "at_ms": 9}, {"node": "a", "at_ms": 4, "for_ms": 5}]}, "a is still down"),
        ({"partitions": [{"from": [], "for_ms": 1}]}, "names no nodes"),
        ({"partitions": [{"from": ["a", "b"], "to": "b", "for_ms": 1}]}, "b is on both sides"),
    ],
)
def test_a_refusal_names_its_cause(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        Faults(**settings)


def test_crashes_may_come_in_any_order_and_overlap_on_different_nodes():
    crashes = [{"node": node, "at_ms": at_ms, "for_ms": 5} for node, at_ms in [("a", 6), ("a", 0), ("b", 1)]]
    assert Faults(crashes=crashes).healed_ms == 11
