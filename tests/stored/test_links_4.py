"""One-way links, bursts and outages in version 4 of the network file, and version 11 of the wire.

Never rewrite the files.
"""

import json
from pathlib import Path

import pytest

from wbagent import load_network
from wbagent.files.writing import dump_network
from wbagent.model.view import digest
from wbagent.protocol.messages.parcel import Kind
from wbagent.wire.datagrams import Wire
from wbagent.wire.versions import PARCELS
from wblaunch import load_run

STORED = Path(__file__).parent / "version-4" / "links"
KEY = b"sixteen bytes ok"


@pytest.mark.parametrize("name", ["run/network.yaml", "node-mast.yaml"])
def test_files_open_whole_and_are_written_the_same(name):
    network = load_network(STORED / name)
    assert (network.faults.between("mast", "well").burst, network.faults.outages.down_ms) == (2, 20)
    assert dump_network(network) == (STORED / name).read_text()


def test_a_split_file_has_the_routes_that_the_whole_file_gives():
    whole, part = load_network(STORED / "run/network.yaml"), load_network(STORED / "node-mast.yaml")
    assert whole.routing_tables(["mast"])["mast"] == part.routing


def test_a_run_folder_opens_whole():
    run = load_run(STORED / "run")
    stored, again = json.loads((STORED / "run/result.json").read_text()), json.loads(run.result.to_json())
    assert ([flow.flow for flow in run.flows], stored.items() <= again.items()) == ([3, 3], True)


def test_parcels_are_read_and_written_the_same():
    ours, theirs = (
        Wire(*ends, KEY, PARCELS, bundles=True) for ends in (("pump", ["town"]), ("town", ["pump"]))
    )
    parcels = []
    for line in (STORED.parents[1] / "version-11" / "datagrams.hex").read_text().split():
        _, read = theirs.decode_all(datagram := bytes.fromhex(line))
        assert ours.encode_all([("town", each) for each in read]) == [("town", datagram)]
        parcels += [each for each in read if each.route == digest("pump", "well")]
    assert {each.kind for each in parcels} == set(Kind)
    heard = [Wire("well", ["pump"], KEY).decode(each.content) for each in parcels if each.kind == Kind.UPDATE]
    assert ("pump", 0) in {
        (origin, update.link_state.verdict) for origin, update in heard if update.link_state
    }
