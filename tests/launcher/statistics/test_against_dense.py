"""The statistics beside a dense solution that shares no code with them, on seeded random networks."""

import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import pytest

from support.least_squares import dense, dense_suspects
from wbagent import Network
from wblaunch import Result
from wblaunch.statistics.assessment import Screened, with_statistics, without_suspects

FAR = 10**12


def random_network(seed, nodes, edges, decades=1, unmeasured=0.2, wrong=0.12):
    """Loops, parallel edges, bridges and several components come by chance. No bound is near."""
    rng = random.Random(seed)
    names = [f"n{number}" for number in range(nodes)]
    supplies, rows, step = dict.fromkeys(names, 0), [], Decimal("0.25" if seed % 2 else 1)
    for _ in range(edges):
        tail, head, flow = rng.choice(names), rng.choice(names), rng.randint(-50, 200) * step
        supplies[tail] += flow
        supplies[head] -= flow
        row = {"from": tail, "to": head, "lower": -FAR}
        if rng.random() < 0.1:
            row |= {"lower": flow, "upper": flow}
        if rng.random() >= unmeasured or not rows:
            sigma = 10 ** rng.uniform(-decades / 2, decades / 2) if rng.random() < 0.8 else None
            error = (sigma or abs(float(flow)) ** 0.5) * rng.gauss(0, 30 if rng.random() < wrong else 1)
            row |= {
                "count": Decimal(f"{float(flow) + error:.12f}"),
                "sigma": sigma and Decimal(f"{sigma:.3g}"),
            }
        rows.append(row)
    opened = rng.sample(names, rng.choice([0, 1, 2, 3]))
    declared = [{"id": n, "open": True} if n in opened else {"id": n, "supply": supplies[n]} for n in names]
    return Network(nodes=declared, edges=rows, resolution=step)


def assessed(screened):
    return with_statistics(Result(outcome="undecided", flows=[], decided_by="check", mode="check"), screened)


def marked(figures):
    return [-1 if figure is None else figure for figure in figures]


def assert_same(result, expected):
    found = result.statistics
    assert found.degrees_of_freedom == expected.degrees
    assert found.chi_square == pytest.approx(expected.chi_square, rel=1e-8, abs=1e-12)
    assert marked([found.p_value]) == pytest.approx(marked([expected.p_value]), rel=1e-6, abs=1e-12)
    assert marked(found.flow_sigma) == pytest.approx(marked(expected.flow_sigma), rel=1e-6, abs=0)
    assert marked(found.z) == pytest.approx(marked(expected.z), rel=1e-6, abs=1e-8)
    assert result.undetermined == [at for at, sigma in enumerate(expected.flow_sigma) if sigma is None]


def is_needed(network, suspects, edge):
    """Whether less is explained without it, even by all the counts whose errors the suspects could hide."""
    blanked = [at for equals in suspects for at in equals]
    rest = dense(network, blanked)
    return (
        dense(network, [at for at, z in enumerate(rest.z) if z is None and at != edge]).degrees > rest.degrees
    )


def compare(seeds, decades):
    seen = Counter()
    for seed in seeds:
        network = random_network(seed, 3 + seed % 6, 4 + seed % 9, decades)
        result, expected = assessed(Screened(network)), dense(network)
        assert_same(result, expected)
        suspects = result.statistics.suspects
        assert suspects == dense_suspects(network), seed
        cases = iter(result.statistics.suspect_counts)
        for step, equals in enumerate(suspects):
            for number, case in zip(equals, cases, strict=False):
                without = dense(network, [number, *(at for earlier in suspects[:step] for at in earlier)])
                assert case.estimate == pytest.approx(without.flows[number], rel=1e-6, abs=1e-6), seed
        screened = without_suspects(network)
        if excluded := [each.edge for each in screened.excluded]:
            assert_same(after := assessed(screened), dense(network, excluded))
            assert (after.statistics.suspects, after.statistics.excluded) == (suspects, excluded)
        sure = [len(equals) == 1 and is_needed(network, suspects, equals[0]) for equals in suspects]
        assert len(excluded) == [*sure, False].index(False), seed
        counted = [at for at, edge in enumerate(network.edges) if edge.count is not None]
        seen.update(
            excluded=bool(excluded),
            equals=any(equals[1:] for equals in suspects),
            undetermined=bool(result.undetermined),
            unchecked=any(expected.z[at] is None for at in counted),
            deduced=any(sigma for at, sigma in enumerate(expected.flow_sigma) if at not in counted),
            forced=any(expected.flow_sigma[at] == 0 for at in counted if network.edges[at].upper is None),
        )
    assert min(seen.values()) > 0, seen


@pytest.mark.parametrize("decades", [1, 6, 12])
def test_every_figure_however_far_apart_the_sigmas_are(decades):
    compare(range(30 * decades, 30 * decades + 30), decades)


@pytest.mark.slow
@pytest.mark.parametrize("decades", [1, 6, 12])
def test_every_figure_on_many_more(decades):
    compare(range(1000 * decades, 1000 * decades + 100), decades)


@pytest.mark.slow
def test_a_long_elimination_keeps_its_digits():
    network = random_network(5, 100, 220, unmeasured=0.03, wrong=0.8)
    suspects = assessed(Screened(network)).statistics.suspects
    assert len(suspects) > 70
    assert suspects == dense_suspects(network, float)


def test_a_sigma_that_says_nothing_leaves_the_others_in_charge():
    sigmas = ["1e-6", "1e9", "1e-6"]
    edges = [
        {"from": a, "to": b, "count": 7, "sigma": s} for a, b, s in zip("abc", "bca", sigmas, strict=True)
    ]
    found = assessed(Screened(Network(edges=edges))).statistics
    assert found.flow_sigma == pytest.approx([1e-6 / 2**0.5] * 3, rel=1e-2)
    assert (found.chi_square, found.z) == (0, [0, 0, 0])


def test_the_dense_solution_gives_a_textbook_answer():
    edges = [{"from": a, "to": b, "count": c, "sigma": 1} for a, b, c in [("a", "b", 1), ("b", "a", 4)]]
    for number in (Fraction, float):
        found = dense(Network(edges=edges), number=number)
        assert (found.flows, found.chi_square, found.degrees) == ([2.5, 2.5], 4.5, 1)
        assert [*found.flow_sigma, *found.z] == pytest.approx([0.5**0.5] * 2 + [4.5**0.5] * 2)
