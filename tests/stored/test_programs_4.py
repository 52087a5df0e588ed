"""Values in version 4 of the network file, an experiment's folder, and version 12 of the wire.

Never rewrite the files.
"""

import json
from pathlib import Path

import pytest

from wbagent import load_network
from wbagent.files.writing import dump_network
from wbagent.migrations.network_files import place_in
from wbagent.protocol.messages.program import Letter, Pulse
from wbagent.wire.datagrams import Wire
from wbagent.wire.versions import LETTERS
from wblaunch import run_experiment

STORED = Path(__file__).parent / "version-4" / "programs"
KEY = b"sixteen bytes ok"


def test_the_network_opens_whole_and_is_written_the_same():
    network = load_network(path := STORED / "run/network.yaml")
    assert ([node.value for node in network.nodes], network.stuck_rounds) == ([0, 2.5, -7], 50)
    assert dump_network(network) == path.read_text()


def test_a_split_file_tells_its_place():
    path = STORED / "node-town.yaml"
    assert (load_network(path).version, place_in(path.read_text())) == (1, 2)


@pytest.mark.slow
def test_the_experiment_gives_the_same_files_again(tmp_path):
    run_experiment(STORED / "run/network.yaml", "ratio-consensus", rounds=5, out=tmp_path)
    assert (tmp_path / "trace.csv").read_text() == (STORED / "run/trace.csv").read_text()
    stored, again = (
        json.loads((each / "experiment.json").read_text()) for each in (STORED / "run", tmp_path)
    )
    assert {key for key in stored if stored[key] != again[key]} <= {"seconds", "release"}


def test_letters_and_pulses_are_read_and_written_the_same():
    ours, theirs = Wire("well", ["town"], KEY, LETTERS), Wire("town", ["well"], KEY, LETTERS)
    packets = [Letter(3, b"\x92\x01\xa1x"), Pulse(-2, "program Largest", 100, "0123456789abcdef")]
    lines = (STORED.parents[1] / "version-12" / "datagrams.hex").read_text().split()
    assert [theirs.decode(bytes.fromhex(line)) for line in lines] == [("well", each) for each in packets]
    assert [ours.encode("town", each).hex() for each in packets] == lines
