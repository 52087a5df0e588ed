"""Where the counts leave a choice of suspects, nothing chooses: not the order of rows, and not the names."""

import json
import random
from collections import Counter
from itertools import permutations

import pytest
from typer.testing import CliRunner

from support.networks import ROOT
from wbagent import Network
from wblaunch import Result
from wblaunch.cli import app
from wblaunch.statistics.ambiguity import ambiguity_of
from wblaunch.statistics.assessment import with_statistics, without_suspects
from wblaunch.statistics.measurements import Measurements

SAMPLES = ROOT / "tests/samples/measurements"


def checked(path, *options):
    arguments = ["check", str(path), "--open-ends", "--exclude-suspects", "--json", *options]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    return json.loads(done.stdout), done.stderr


def screened(edges, opened=()):
    names = dict.fromkeys(edge[end] for edge in edges for end in ("from", "to"))
    found = without_suspects(Network(nodes=[{"id": n, "open": n in opened} for n in names], edges=edges))
    result = with_statistics(Result(outcome="undecided", flows=[], decided_by="check", mode="check"), found)
    return found.network, result.statistics


def pipeline(*counts, prefix=""):
    return [
        {"from": f"{prefix}{n}", "to": f"{prefix}{(n + 1) % len(counts)}", "count": count, "sigma": 1}
        for n, count in enumerate(counts)
    ]


@pytest.mark.parametrize("order", [*permutations(range(3))])
def test_counts_with_equal_z_share_a_list_and_neither_is_blanked(tmp_path, order):
    header, *rows = (SAMPLES / "tied-suspects.csv").read_text().splitlines()
    (path := tmp_path / "tied.csv").write_text("\n".join([header, *(rows[at] for at in order)]))
    result, words = checked(path)
    assert result["statistics"]["suspects"] == [sorted(map(order.index, (0, 2)))]
    assert (result["statistics"]["excluded"], [flow["flow"] for flow in result["flows"]]) == ([], [20] * 3)
    assert "Suspect:\n  at least one of " in words and "does not guess among them" in words


def test_where_any_two_of_three_explain_the_counts_none_is_blanked():
    result, words = checked(SAMPLES / "equivalent-suspects.csv")
    assert (result["statistics"]["suspects"], result["statistics"]["excluded"]) == ([[3], [1, 2]], [])
    assert "But a -> c may be sound: it forms a cycle with b -> c, a -> b, and errors there fit" in words
    assert "--exclude-suspects does not guess among them" in words


def test_the_line_of_an_interval_tells_of_the_cycle(tmp_path):
    header, *rows = (SAMPLES / "equivalent-suspects.csv").read_text().splitlines()
    (path := tmp_path / "day.csv").write_text("\n".join([f"hour,{header}", *(f"1,{row}" for row in rows)]))
    assert "suspect a -> c or others on its cycle, then 1 more" in checked(path, "--by", "hour")[1]


def test_a_cycle_may_pass_through_open_nodes_and_unmeasured_edges():
    rows = [("in", "a", 300), ("a", "b", None), ("b", "c", 100), ("c", "out", 20)]
    edges = [{"from": a, "to": b, "count": count, "sigma": count and 1} for a, b, count in rows]
    statistics = screened(edges + pipeline(100, 100, 9000, 100, prefix="far"), {"in", "out"})[1]
    assert (statistics.suspects, statistics.excluded) == ([[6], [0], [2, 3]], [6])


def test_rounding_breaks_no_tie_in_a_long_pipeline():
    counts = [500] * 2000
    counts[3], counts[1200] = 560, 440
    edges = [edge | {"sigma": 1 if n in (3, 1200) else 50} for n, edge in enumerate(pipeline(*counts))]
    statistics = screened(edges)[1]
    assert (statistics.suspects, statistics.excluded) == ([[3, 1200]], [])


def test_neither_order_nor_names_matter_where_ties_abound():
    seen = Counter()
    for seed in range(80):
        rng = random.Random(seed)
        nodes, edges = range(rng.randint(3, 9)), []
        for _ in range(rng.randint(1, 4)):  # cycles of equal flows, with errors of few sizes
            ring = rng.sample(nodes, rng.randint(3, len(nodes)))
            for tail, head in zip(ring, ring[1:] + ring[:1], strict=True):
                count = rng.choice([50] * 6 + [20, 80, 110, None]) if edges else 50
                edges.append({"from": tail, "to": head, "count": count, "sigma": count and 1})
        opened, found = rng.sample(nodes, rng.randint(0, 2)), []
        for names in (nodes, nodes, rng.sample(nodes, len(nodes))):
            order = rng.sample(range(len(edges)), len(edges))
            rows = [edges[at] | {end: names[edges[at][end]] for end in ("from", "to")} for at in order]
            network, statistics = screened(rows, [names[node] for node in opened])
            suspects = [{order[at] for at in equals} for equals in statistics.suspects]
            found.append((suspects, [order[at] for at in statistics.excluded], statistics.chi_square))
        assert found[0] == found[1] and found[0][:2] == found[2][:2], seed
        doubt = ambiguity_of(Measurements.of(network), statistics.suspects[len(statistics.excluded) :])
        seen.update(ties=bool(doubt.ties), cycles=bool(doubt.cycle), excluded=bool(statistics.excluded))
    assert min(seen.values()) >= 3, seen
