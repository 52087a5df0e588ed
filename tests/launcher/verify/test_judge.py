from copy import deepcopy

import pytest

from support.networks import config
from wblaunch import balance
from wblaunch.verify.judge import judge


def judged(name, tamper):
    run = balance(config(name), simulate=True)
    logs = deepcopy(run.logs)
    tamper({node: entries[-1] for node, entries in logs.items()})
    result = judge(run.network, logs, "collect")
    assert (result.outcome, result.cut) == ("undecided", None)
    return result.reason


def shift(edge, by, nodes="12345"):
    def tamper(ends):
        for flow in (flow for node in nodes for flow in ends[node]["flows"] if flow["edge"] == edge):
            flow["flow"] += by

    return tamper


def claim(**changes):
    return lambda ends: [end.update(changes) for end in ends.values()]


@pytest.mark.parametrize(
    ("name", "tamper", "reason"),
    [
        ("example", shift(6, 1, nodes="1"), "edges[6] is"),
        ("example", shift(6, 1), "leave a surplus of 1, not 0"),
        ("example", shift(0, 100), "outside [2, 9]"),
        ("example", claim(outcome="infeasible", shortfall=2), "surplus of 0, not 2"),
        ("example", claim(outcome="infeasible"), "no shortfall"),
        ("example", lambda ends: ends["5"].update(outcome="infeasible", shortfall=1), "different verdicts"),
        ("example", lambda ends: ends["5"].update(event="waiting"), "no result from 5"),
        ("example", lambda ends: ends["5"].update(outcome="undecided", reason="tired"), "node 5 says: tired"),
        ("infeasible", claim(outcome="balanced", shortfall=None), "surplus of 3, not 0"),
        ("infeasible", claim(in_cut=True), "shortfall of the cut is not 3"),
    ],
)
def test_a_claim_that_does_not_hold_is_undecided(name, tamper, reason):
    assert reason in judged(name, tamper)
