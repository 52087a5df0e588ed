import gzip
import io
import sys
from typing import get_args

import pytest

from wbagent import Edge, InputError, Network, load_network
from wbagent.model import document, limits
from wbagent.model.netfile import dump_network
from wblaunch.cli import options
from wblaunch.formats import draft, table

GRAPHML = '<graphml><graph edgedefault="directed">{}</graph></graphml>'
FILES = {
    "csv": lambda edges: "from,to\n" + '"a",b\n\n# a, b\n' * edges,
    "dimacs": lambda edges: f"p min 2 {edges}\n" + "a 1 2 0 5 0\n" * edges,
    "tntp": lambda edges: f"<NUMBER OF LINKS> {edges}\n" + "1 2 5 0 0 ;\n" * edges,
    "graphml": lambda edges: GRAPHML.format('<edge source="a" target="b"/>' * edges),
    "gml": lambda edges: f"graph [ directed 1 node [ id 1 ] {'edge [ source 1 target 1 ] ' * edges}]",
    "yaml": lambda edges: "edges:\n" + '- {from: a, to: "from: b"}  # from: c\n' * edges,
}


def test_the_limit_is_above_what_32_mib_can_hold():
    edge, alias = "{from: a,to: b},", "*e,"
    aliases = document.MAX_ALIASED_VALUES // 5
    assert aliases + (32 * 2**20 - aliases * len(alias)) // len(edge) < limits.MAX_EDGES


@pytest.mark.parametrize("kind", FILES)
def test_too_many_edges_are_refused_before_any_is_built(read, refusal, monkeypatch, kind):
    monkeypatch.setattr(limits, "MAX_EDGES", 20)
    monkeypatch.setattr(document, "_FEW_ENOUGH_CHARACTERS", 0)
    assert len(read(FILES[kind](20)).edges) == 20
    assert "more than 20 edges" in refusal(FILES[kind](21))
    for module, name in ((draft.Draft, "add_edge"), (document, "_parse_json"), (table, "_under")):
        monkeypatch.delattr(module, name)
    assert "net.txt: there are more than 20 edges" in refusal(FILES[kind](1100))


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


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_long_read_shows_progress_on_a_terminal(tmp_path, monkeypatch, kind, is_terminal):
    (tmp_path / "net").write_text(FILES[kind](12))
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(limits, "_TICK", 10)
    monkeypatch.setattr(options, "_QUIET_S", 0)
    monkeypatch.setattr(options, "_REDRAW_S", 0)
    assert len(get_args(options.Net)[1].make(net=tmp_path / "net").edges) == 12
    assert (" read in net" in screen.getvalue()) == is_terminal
    assert ("\r10 edges checked in net\x1b[K\r\x1b[K" in screen.getvalue()) == is_terminal
