import gzip
import io
import json
import sys
from typing import get_args

import networkx
import pytest

from support.commands import BIN, run
from support.workbooks import open_document, workbook
from wbagent import Edge, InputError, Network, load_network
from wbagent.files import text
from wbagent.files.writing import dump_network
from wbagent.model import limits
from wblaunch.cli import options, output
from wblaunch.formats import from_graph, reader

GRAPHML = '<graphml><graph edgedefault="directed">{}</graph></graphml>'
FAULTS = "faults:\n  partitions: [{from: a, for_ms: 5}]\n"
LINKS = {"links": [{"from": "a", "to": "b", "drop": 0.5}]}
REPEATED = (
    '<table:table-row table:number-rows-repeated="{}"><table:table-cell office:value-type="float" '
    'office:value="7" table:number-columns-repeated="2"/></table:table-row>'
)
FILES = {
    "csv": lambda edges: "from,to\n" + '"a",b\n\n# a, b\n' * edges,
    "dimacs": lambda edges: f"p min 2 {edges}\n" + "a 1 2 0 5 0\n" * edges,
    "tntp": lambda edges: f"<NUMBER OF LINKS> {edges}\n" + "1 2 5 0 0 ;\n" * edges,
    "graphml": lambda edges: GRAPHML.format('<edge source="a" target="b"/>' * edges),
    "gml": lambda edges: f"graph [ directed 1 node [ id 1 ] {'edge [ source 1 target 1 ] ' * edges}]",
    "yaml": lambda edges: "edges:\n" + '- {from: a, to: "from: b"}  # from: c\n' * edges + FAULTS,
}
FILES |= {
    "csv with titles": lambda edges: (
        "Roads\nsep\nfrom;to;n\n" + 'a;b;"x\ny;z"\nfrom;to;n\n' * edges + "Total;;5\n"
    ),
    "json": lambda edges: json.dumps({"faults": LINKS, "edges": [{"from": "a", "to": "b"}] * edges}),
    "node-link": lambda edges: json.dumps(
        {
            "directed": True,
            "nodes": [{"id": 1, "source": "map"}],
            "links": [{"source": 1, "target": 1}] * edges,
        }
    ),
}
BOOKS = {
    "xlsx": lambda edges: workbook(S=[["from", "to"], *[["a", "b"]] * edges]),
    "ods": lambda edges: open_document([["from", "to"], *[["a", "b"]] * edges]),
    "ods with one row for all": lambda edges: open_document([["from", "to"]], REPEATED.format(edges)),
}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("kind", FILES)
def test_one_edge_too_many_is_refused_before_the_file_is_held(read, refusal, monkeypatch, kind, pack):
    monkeypatch.setattr(limits, "MAX_EDGES", 200)
    monkeypatch.setattr(text, "_CHUNK_BYTES", 150)
    assert len(read(pack(FILES[kind](200).encode())).edges) == 200
    monkeypatch.delattr(reader, "read_unpacked")
    assert "net.txt: there are more than 200 edges" in refusal(pack(FILES[kind](201).encode()))


@pytest.mark.parametrize("kind", ["yaml", "json"])
def test_an_agent_counts_them_first_too(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(limits, "MAX_EDGES", 20)
    monkeypatch.delattr("wbagent.files.netfile.read_text")
    (tmp_path / "net").write_text(FILES[kind](21))
    with pytest.raises(InputError, match="more than 20 edges"):
        load_network(tmp_path / "net")


@pytest.mark.parametrize("kind", BOOKS)
def test_a_workbook_is_counted_before_it_is_opened(read, refusal, monkeypatch, kind):
    monkeypatch.setattr(limits, "MAX_EDGES", 20)
    assert len(read(BOOKS[kind](20)).edges) == 20
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)
    assert "net.txt: there are more than 20 edges" in refusal(BOOKS[kind](21))


def test_a_graph_in_memory_has_the_same_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_EDGES", 20)
    with pytest.raises(InputError, match="the graph: there are more than 20 edges"):
        from_graph(networkx.cycle_graph(21, networkx.DiGraph))


@pytest.mark.parametrize("kind", FILES | BOOKS)
@pytest.mark.parametrize("enough_for", [0, 1, 2, 3])
def test_running_out_of_memory_is_a_plain_message(refusal, monkeypatch, kind, enough_for):
    turns = iter(range(enough_for))

    def require_memory(size=0):
        if next(turns, None) is None:
            raise MemoryError

    monkeypatch.setattr(limits, "require_memory", require_memory)
    monkeypatch.setattr(limits, "_TICK", 2)
    assert refusal((FILES | BOOKS)[kind](9)).endswith("net.txt: there is not enough memory to read it")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
@pytest.mark.parametrize("kind", ["dimacs", "graphml", "json", "ods with one row for all"])
@pytest.mark.parametrize(
    ("edges", "cause"), [(2_500_001, "more than 2,500,000 edges"), (600_000, "not enough memory")]
)
def test_under_a_real_cap_on_memory(here, kind, edges, cause):
    content = (FILES | BOOKS)[kind](edges)
    (here / "net").write_bytes(content.encode() if isinstance(content, str) else content)
    done = run(["bash", "-c", 'ulimit -v 200000; exec "$0" check net', BIN / "wblaunch"])
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and cause in done.stderr


def test_an_undirected_edge_counts_twice(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_EDGES", 20)
    assert "more than 20 edges" in refusal(FILES["csv"](11), undirected=True)


def test_the_size_limit_is_on_what_is_unpacked(refusal, monkeypatch):
    packed = gzip.compress(FILES["csv"](500).encode())
    assert "cut short" in refusal(packed[:-12])
    assert "damaged" in refusal(packed[:-8] + bytes(8))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    assert "unpacked, the file is larger than the limit" in refusal(packed)


def test_nothing_is_written_that_is_too_large_to_read(tmp_path, monkeypatch):
    network = Network(edges=[Edge(tail="ü" * 100, head="b")])
    (tmp_path / "net").write_text(dump_network(network), "utf-8")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", (tmp_path / "net").stat().st_size)
    assert dump_network(load_network(tmp_path / "net")) == dump_network(network)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", limits.MAX_FILE_BYTES - 1)
    with pytest.raises(InputError, match="written out, the network is larger"):
        dump_network(network)


@pytest.mark.slow
def test_a_written_file_of_over_32_mib_is_read(tmp_path):
    network = Network(edges=[Edge(tail="東" * 200, head="京" * 200)] * 30_000)
    (tmp_path / "net").write_text(dump_network(network), "utf-8")
    assert (tmp_path / "net").stat().st_size > 32 * 2**20
    assert load_network(tmp_path / "net") == network


@pytest.mark.parametrize("kind", ["csv", "dimacs", "tntp", "graphml", "gml", "yaml"])
@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_long_read_shows_progress_on_a_terminal(tmp_path, monkeypatch, kind, is_terminal):
    (tmp_path / "net").write_text(FILES[kind](12))
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(limits, "_TICK", 10)
    monkeypatch.setattr(options, "_QUIET_S", 0)
    monkeypatch.setattr(output, "_REDRAW_S", 0)
    assert len(get_args(options.Net)[1].make(net=tmp_path / "net").edges) == 12
    assert (" read in net" in screen.getvalue()) == is_terminal
    assert ("\r10 edges checked in net\x1b[K\r\x1b[K" in screen.getvalue()) == is_terminal
