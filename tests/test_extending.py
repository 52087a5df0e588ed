"""The three additions that docs/architecture.md describes, each made to a copy of the source."""

import json
import os
import shutil
import sys

import pytest

from support.commands import run
from support.networks import ROOT, addressed, network, saved

pytestmark = pytest.mark.slow

PACKAGES = ("agent", "launcher")
ARROWS = """
from wblaunch.formats.graphs.attributed import GraphEdge, list_graph
from wblaunch.formats.graphs.numbered import placed_lines

def read_arrows(text, path, options):
    edges = [GraphEdge(place, *line.split(" -> "), True, {}) for place, line in placed_lines(text, path)]
    return list_graph(str(path), [], edges, options)
"""


@pytest.fixture
def copy(here):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, here / package, ignore=shutil.ignore_patterns("__pycache__"))
    return here


def insert(path, text, *, before):
    source = path.read_text("utf-8")
    assert source.count(before) == 1
    path.write_text(source.replace(before, text + before), "utf-8")


def python(copy, code, *arguments):
    path = os.pathsep.join(str(copy / package) for package in PACKAGES)
    done = run([sys.executable, "-c", code, *map(str, arguments)], env=os.environ | {"PYTHONPATH": path})
    assert done.returncode == 0, done.stderr
    return done.stdout


def wblaunch(copy, *arguments):
    return python(copy, "from wblaunch.cli import main; main()", *arguments)


def test_an_attribute_of_edges(copy):
    row = '    Attribute("length", Holds.NUMBER, _number, Doubt.IF_TEXT, (_names("length"),)),\n'
    insert(
        copy / "agent/wbagent/model/edge.py",
        "    length: Number | None = None\n",
        before="    name: Annotated",
    )
    insert(copy / "launcher/wblaunch/formats/schema/attributes.py", row, before='    Attribute("id",')
    insert(copy / "agent/wbagent/migrations/network_files.py", '    99: "edges.length",\n', before='    3: "')
    (copy / "with.csv").write_text("from,to,length\na,b,2.5\nb,a,7\n")
    (copy / "without.csv").write_text("from,to\na,b\nb,a\n")
    wblaunch(copy, "simulate", "with.csv", "--out", "out")
    assert (copy / "out/flows.csv").read_text().split()[:2] == [
        "from,to,flow,lower,upper,length",
        "a,b,1,1,,2.5",
    ]
    assert wblaunch(copy, "convert", "out/network.yaml").startswith("version: 99\n")
    assert wblaunch(copy, "convert", "without.csv").startswith("version: 1\n")


def test_a_format(copy):
    formats = copy / "launcher/wblaunch/formats"
    row = '    "arrows": Format("arrows", "arrows", _of_text(read_arrows), (), suffixes=(".arrows",)),\n'
    (formats / "graphs/arrows.py").write_text(ARROWS)
    reader = "from wblaunch.formats.graphs.arrows import read_arrows\n"
    insert(formats / "catalogue.py", reader, before="from wblaunch.formats.graphs.dimacs")
    insert(formats / "catalogue.py", row, before='    "csv": ')
    (copy / "net.arrows").write_text("a -> b\nb -> a\n")
    assert len(json.loads(wblaunch(copy, "simulate", "net.arrows", "--json"))["flows"]) == 2
    assert "arrows" in wblaunch(copy, "run", "--help")


def test_a_field_on_the_wire(copy):
    """Two agents have the field. The third runs today's source, which passes over it."""
    protocol = copy / "agent/wbagent/protocol"
    insert(protocol / "messages/packet.py", "    greeting: str | None = None\n", before="\n\nclass Update(")
    plain = protocol / "procedures/plain.py"
    plain.write_text(
        plain.read_text()
        .replace("summary, verdict)\n        return tuple", "summary, verdict, 'hi')\n        return tuple")
        .replace(
            "verdict = link_state\n", "verdict, greeting = link_state\n        print(link.peer, greeting)\n"
        )
    )
    ring = saved(addressed(network(("a", "b", 3, 9), ("b", "c", 1, 5), ("c", "a", 4, 7))), copy / "net.yaml")
    code = """
import asyncio, os, subprocess, sys, wbagent
del os.environ["PYTHONPATH"]
command = [sys.executable, "-c", "from wbagent.cli import main; main()", "--id=c", "--config", sys.argv[1]]
today = subprocess.Popen(command)
async def both():
    return await asyncio.gather(*(wbagent.run_agent(sys.argv[1], name, timeout_s=60) for name in "ab"))
assert {each.outcome for each in asyncio.run(both())} == {"balanced"} and today.wait() == 0
"""
    heard = {line for line in python(copy, code, ring).splitlines() if not line.startswith("{")}
    assert heard == {"a hi", "b hi", "c None"}
