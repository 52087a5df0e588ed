"""One random network, written in every format that can hold it, is one network or gets one refusal."""

import json
import math
import re
from decimal import Decimal
from random import Random

import networkx
import pytest

from support.workbooks import binary_workbook, open_document, workbook
from wbagent import InputError
from wblaunch.formats import ReadOptions, from_graph, read_network

NODES = ["1", "2", "3", "4"]
POOLS = {
    "lower": [None, 0, 0, 1, -3, 0.5],
    "upper": [None, math.inf, 0, 9, 250.5, 0.1 * 3, -1],
    "cost": [None, 0, 2, 1.5, -1],
    "count": [None, 0, 7, 120, 2.5, -20, 0.1 + 0.2 - 0.3],
    "sigma": [None, 0, 1, 0.5, math.inf, "2%"],
}
BAD = ["high", "0x10", "1e99", "#REF!", "~5", -math.inf]


def drawn(dice):
    """The edges, the supplies, and where the bad value is. Every column has a number in its first row."""
    keys = [key for key in POOLS if dice.random() < 0.6]
    if is_benchmark := dice.random() < 0.25:
        keys = ["lower", "upper", "cost"]
    ends = [*zip(NODES, NODES[1:] + NODES[:1], strict=True), *(dice.sample(NODES, 2) for _ in range(2))]
    edges = [{"from": tail, "to": head} for tail, head in sorted(map(tuple, ends))]
    for key in keys:
        pool = [value for value in POOLS[key] if value is not None or not is_benchmark]
        for edge, value in zip(edges, [5, *dice.choices(pool, k=len(edges) - 1)], strict=True):
            edge[key] = value
    supply = dice.choice([None, None, 0, 4])
    supplies = dict(zip(NODES, [supply, None, 0, supply and -supply], strict=True))
    bad = (dice.randrange(1, len(edges)), dice.choice(keys)) if keys and dice.random() < 0.4 else None
    if bad:
        edges[bad[0]][bad[1]] = dice.choice(BAD)
    return edges, supplies, bad


def text(value):
    return "" if value is None else str(value)


def stated(item, but=()):
    return {key: value for key, value in item.items() if value is not None and key not in but}


def as_rows(items):
    cells = [[text(v) if v in (math.inf, -math.inf) else v for v in item.values()] for item in items]
    return [list(items[0]), *cells]


TABLES = {
    "csv": lambda rows: "".join(",".join(map(text, row)) + "\n" for row in rows),
    "German csv": lambda rows: "".join(";".join(map(text, row)).replace(".", ",") + "\r\n" for row in rows),
    "xlsx": lambda rows: workbook(S=rows),
    "xls": binary_workbook,
    "ods": open_document,
}


def as_graph(edges, supplies):
    graph = networkx.MultiDiGraph()
    graph.add_nodes_from((name, {"supply": supply}) for name, supply in supplies.items())
    graph.add_edges_from((edge["from"], edge["to"], stated(edge, ("from", "to"))) for edge in edges)
    return graph


def as_graphml(edges, supplies):
    def data(item):
        return "".join(f'<data key="{key}">{value}</data>' for key, value in item.items())

    body = [
        f'<node id="{name}">{data(stated({"supply": supply}))}</node>' for name, supply in supplies.items()
    ]
    body += [
        f'<edge source="{edge["from"]}" target="{edge["to"]}">{data(stated(edge, ("from", "to")))}</edge>'
        for edge in edges
    ]
    return f'<graphml><graph edgedefault="directed">{"".join(body)}</graph></graphml>'


def as_gml(edges, supplies):
    def pairs(item):
        return " ".join(f'{k} "{v}"' if isinstance(v, str) else f"{k} {v}" for k, v in item.items())

    body = [f"node [ id {name} {pairs(stated({'supply': supply}))} ]" for name, supply in supplies.items()]
    body += [
        f"edge [ source {e['from']} target {e['to']} {pairs(stated(e, ('from', 'to')))} ]" for e in edges
    ]
    return "\n".join(["graph [ directed 1", *body, "]"])


def as_node_link(edges, supplies):
    nodes = [{"id": name, "supply": supply} for name, supply in supplies.items()]
    links = [{"source": edge["from"], "target": edge["to"], **stated(edge, ("from", "to"))} for edge in edges]
    return json.dumps({"directed": True, "nodes": nodes, "links": links})


def as_dimacs(edges, supplies):
    """It has no blanks and no counts, and a negative capacity means no limit."""
    if list(edges[0])[2:] != ["lower", "upper", "cost"]:
        return None
    if any(None in edge.values() or edge["upper"] == -1 for edge in edges):
        return None
    lines = [f"n {name} {supply}" for name, supply in supplies.items() if supply]
    lines += ["a " + " ".join(map(text, edge.values())) for edge in edges]
    return "\n".join([f"p min 4 {len(edges)}", *lines])


def as_tntp(edges, supplies):
    """It has no supplies. A last column keeps a blank from ending the line."""
    lines = ["\t".join([*map(text, edge.values()), "1", ";"]) for edge in edges]
    header = "\t".join(["~", *edges[0], "type", ";"])
    return None if any(supplies.values()) else "\n".join([f"<NUMBER OF LINKS> {len(edges)}", header, *lines])


def outcomes(edges, supplies, folder, **options):
    def saved(name, content):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    found = {"networkx": outcome(from_graph, as_graph(edges, supplies), options)}
    nodes = [{"id": name, "supply": supply} for name, supply in supplies.items()]
    for kind, write in TABLES.items():
        own = options | {"nodes": saved("nodes", write(as_rows(nodes)))}
        found[kind] = outcome(read_network, saved("net", write(as_rows(edges))), own)
    named = {f"{key}_column": key for key in ("cost", "count", "sigma") if key in edges[0]}
    if "count" not in edges[0]:
        named.pop("sigma_column", None)
    for write in (as_graphml, as_gml, as_node_link, as_dimacs, as_tntp):
        if content := write(edges, supplies):
            own = options | (named if write is as_tntp else {})
            found[write.__name__] = outcome(read_network, saved("net", content), own)
    return found


def outcome(read, source, options):
    """The network, or else the attribute that is blamed and the cause."""
    try:
        network = read(source, ReadOptions(**options)).network
    except InputError as error:
        place, cause = re.split(r"\. With", str(error))[0].split(": ", 1)
        blamed = re.search(r"(lower|upper|cost|count|sigma|)'?$", place.replace("capacity", "upper"))[1]
        return f"{blamed}: {cause.replace('-Infinity', '-inf')}"
    edges = [
        (e.tail, e.head, e.low, e.high, e.cost or 0, e.count, e.sigma and round(e.sigma, 9))
        for e in network.edges
    ]
    return edges, {name: (node.supply, node.open) for name, node in network.by_id.items()}


@pytest.mark.parametrize("seed", range(60))
def test_every_format_gives_the_same_network_or_the_same_refusal(tmp_path, seed):
    dice = Random(seed)
    edges, supplies, bad = drawn(dice)
    options = dice.choice([{}, {}, {"default_lower": 0}, {"open": ["2"]}, {"any_solution": True}])
    found = outcomes(edges, supplies, tmp_path, resolution="0.1", **options)
    first = found["csv"]
    assert found == dict.fromkeys(found, first)
    if bad and (bad[1] != "sigma" or edges[bad[0]].get("count") is not None):
        assert first.startswith(f"{bad[1]}: ")
    elif isinstance(first, str):
        assert re.match(": the cost has no minimum|count: a sigma of 0 fixes the flow", first)
    else:
        for edge, (*_, cost, count, _) in zip(edges, first[0], strict=True):
            assert cost == Decimal(str(edge.get("cost") or 0))
            is_weighed = edge.get("count") is not None and edge.get("sigma") not in (0, math.inf)
            assert count == (round(Decimal(edge["count"]), 9) if is_weighed else None)
