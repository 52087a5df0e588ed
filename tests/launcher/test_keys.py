"""A network whose nodes have keys, in commands that run all its agents on one machine."""

import pytest

from support.commands import call
from support.keys import PUBLIC, keyed
from support.networks import addressed, network, saved
from wbagent import load_network
from wblaunch import balance, load_run

RING = network(("a", "b", 3), ("b", "c"), ("c", "a"))
KEYED = keyed(RING, **PUBLIC)


@pytest.mark.parametrize("simulate", [True, False])
def test_keys_are_left_unused_with_a_note_and_stay_in_the_run_folder(tmp_path, simulate):
    with pytest.warns(UserWarning, match="keys are not used here"):
        run = balance(KEYED, simulate=simulate, out=tmp_path / "run")
    assert (run.outcome, run.flows) == ("balanced", balance(RING, simulate=True).flows)
    assert load_run(tmp_path / "run").network.public_keys == KEYED.public_keys


@pytest.mark.slow
def test_only_commands_that_leave_them_unused_say_so(here):
    path = saved(addressed(KEYED), here / "net.yaml")
    assert "keys are not used" in call("wblaunch", "simulate", path).stderr
    assert "keys are not used" not in call("wblaunch", "split", path, "--out", "nodes").stderr
    assert load_network(here / "nodes/node-a.yaml").public_keys == KEYED.public_keys


@pytest.mark.slow
def test_convert_keeps_them(here):
    (here / "hosts").write_text("one.example\n")
    call(
        "wblaunch",
        "convert",
        saved(KEYED, here / "in.yaml"),
        "--hosts",
        "hosts",
        "--open",
        "a",
        "-o",
        "o.json",
    )
    assert load_network(here / "o.json").public_keys == KEYED.public_keys
