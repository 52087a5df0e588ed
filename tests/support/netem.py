"""What the tests against a fake `tc` and against the real kernel share."""

import pytest

from wbnetem import Faults
from wbnetem.tc import NetemError, netem

LOSSY = Faults(drop=0.5)
SLOW = Faults(delay_ms=100)


def refusal(faults=LOSSY, interface="lo"):
    with pytest.raises(NetemError) as caught, netem(faults, "a", ["b", "c"], interface):
        pytest.fail("the agent would have run")
    assert "Leave out `--netem` to use the shim" in str(caught.value)
    return str(caught.value)


def override(receiver, **settings):
    return {"from": "a", "to": receiver, **settings}
