"""Each of the oracle's checks can fail."""

from fractions import Fraction

import pytest

from evidence.oracle import Decision, Oracle
from evidence.violation import Violation
from support.networks import network
from support.priced import priced
from wbagent.protocol.messages.verdict import COST_UNIT, Verdict

SQUARE = network(("a", "b", 0, 5), ("b", "c", 0, 5), ("c", "d", 0, 2), ("d", "a", 0, 5))
TIGHT = network(("a", "b", 2, 2), ("b", "a", 0, 1))
COSTS = priced(("a", "b", {"lower": 1, "upper": 3, "cost": 2}), ("b", "a", {"upper": 3}))
BALANCED, SHORT, BEST = Verdict(), Verdict(1), Verdict(cost=2 * COST_UNIT, gap=0)


def said(verdict, flows, side=0, price=0):
    return Decision(verdict, tuple(flows.items()), side, Fraction(price))


@pytest.mark.parametrize(
    ("net", "decided", "check"),
    [
        (SQUARE, {"a": said(BALANCED, {0: 2, 3: 2})}, None),
        (SQUARE, {"a": said(BALANCED, {0: 3, 3: 3})}, "extension"),
        (SQUARE, {"a": said(BALANCED, {0: 2, 3: 2}), "b": said(BALANCED, {0: 1, 1: 1})}, "extension"),
        (SQUARE, {"a": said(SHORT, {0: 2, 3: 2})}, "verdict"),
        (TIGHT, {"a": said(SHORT, {0: 2, 1: 1}), "b": said(SHORT, {0: 2, 1: 1}, side=1)}, None),
        (TIGHT, {"a": said(SHORT, {0: 2, 1: 1}, side=1), "b": said(SHORT, {0: 2, 1: 1})}, "proof"),
        (TIGHT, {"a": said(SHORT, {0: 2, 1: 0})}, "extension"),
        (COSTS, {name: said(BEST, {0: 1, 1: 1}) for name in "ab"}, None),
        (COSTS, {"a": said(BEST, {0: 1, 1: 1}, price=9), "b": said(BEST, {0: 1, 1: 1})}, "proof"),
        (COSTS, {name: said(BEST._replace(cost=0), {0: 1, 1: 1}) for name in "ab"}, "proof"),
        (COSTS, {"a": said(BEST, {0: 2, 1: 2})}, "extension"),
        (COSTS, {"a": said(BALANCED, {0: 1, 1: 1})}, "verdict"),
    ],
)
def test_decisions(net, decided, check):
    try:
        Oracle(net, net.forest["a"].root).check(decided, net.starts)
    except Violation as violation:
        assert violation.check == check
    else:
        assert check is None
