"""The node file, as users have stored it. Never rewrite the file."""

from pathlib import Path

from wbagent.files.liveconfig import load_live_config
from wbagent.files.writing import dump_node_file
from wbagent.model.nodefile import NodeFile

STORED = Path(__file__).parent / "version-2" / "node.yaml"
FILE = NodeFile(
    id="pump",
    address="pump.example:9000",
    supply=3,
    round_ms=20,
    fit="absolute",
    gap=0.001,
    neighbours={"well": "well.example:9000", "no": "[2001:db8::1]:9000"},
    edges=[
        {"to": "no", "lower": 2, "upper": 9, "count": 5.5, "sigma": 2, "name": "main"},
        {"to": "pump", "upper": 1, "cost": -0.25},
    ],
    faults={"drop": 0.2},
)


def test_it_opens_whole():
    assert load_live_config(STORED).file == FILE


def test_it_is_written_the_same():
    assert dump_node_file(FILE) == STORED.read_text()
