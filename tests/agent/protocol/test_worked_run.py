"""The run that docs/protocols.md goes through is what the code does."""

import re

from support.networks import ROOT, network
from support.tampering import OneShot, World
from wbagent.wire.incarnations import new_incarnation

ROW = re.compile(r"^\| (\d) \| (\w) → (\w) \| (\d), (\d) \| ?(\w*) \|(.*)", re.MULTILINE)


def test_every_packet_in_the_table_is_sent():
    rows = ROW.findall((ROOT / "docs/protocols.md").read_text("utf-8"))
    lost = {(int(round), sender, receiver) for round, sender, receiver, *_, text in rows if "is lost" in text}
    world, sent = World(OneShot, network(("a", "b", 3, 5), ("b", "c", 1, 5), ("c", "a", 1, 5))), set()
    for node in world.nodes.values():
        node.core.assume_met({name: new_incarnation(place).number for place, name in enumerate(world.nodes)})
    for round in range(8):
        world.step()
        for sender, receiver, datagram in world.in_flight:
            if state := world.nodes[receiver].wire.decode(datagram)[1].link_state:
                more = "verdict" if state.verdict is not None else "summary" if state.summary else ""
                sent.add((str(round), sender, receiver, *map(str, state.totals), more))
        world.in_flight = [each for each in world.in_flight if (round, *each[:2]) not in lost]
    assert (len(rows), len(lost), world.is_done) == (11, 1, True)
    assert {row[:-1] for row in rows} <= sent
