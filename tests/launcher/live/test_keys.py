"""`wblaunch live` on a network whose nodes have keys."""

import pytest

from support.keys import PUBLIC, keyed
from support.networks import network, saved


@pytest.mark.slow
def test_they_are_left_unused_with_a_note(launch, tmp_path):
    launcher = launch(saved(keyed(network(("a", "b", 3), ("b", "a")), **PUBLIC), tmp_path / "net.yaml"))
    launcher.note("keys are not used here")
    assert launcher.answer("start")["flow"] == {("a", "b"): 3, ("b", "a"): 3}
