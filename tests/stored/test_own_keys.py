"""A private key, files that list public keys, and wire version 6. Never rewrite the samples."""

from pathlib import Path

from support.keys import IDENTITY, PUBLIC
from wbagent import load_network
from wbagent.files.liveconfig import load_live_config
from wbagent.files.writing import dump_network, dump_node_file
from wbagent.keys.identity import parse_identity
from wbagent.keys.own_keys import OwnKeys

STORED = Path(__file__).parent
NODE, NETWORK = STORED / "version-3/node-keys.yaml", STORED / "version-3/network-keys.yaml"
PRIVATE = (STORED / "version-6/identity-of-b.txt").read_bytes()


def datagrams(version):
    return list(map(bytes.fromhex, (STORED / f"version-{version}/datagrams.hex").read_text().split()))


def test_the_files_open_whole_and_are_written_the_same():
    file, network = load_live_config(NODE).file, load_network(NETWORK)
    assert file.public_keys == {"a": (PUBLIC["a"],), "c": (PUBLIC["c"], PUBLIC["d"])}
    assert network.public_keys == {"a": (PUBLIC["a"],), "b": (PUBLIC["b"], PUBLIC["d"])}
    assert (dump_node_file(file), dump_network(network)) == (NODE.read_text(), NETWORK.read_text())
    assert (parse_identity(PRIVATE, "file"), IDENTITY["b"].file_content()) == (IDENTITY["b"], PRIVATE)


def test_datagrams_hold_the_stored_bodies_and_are_sealed_again_as_the_same_bytes(monkeypatch):
    at_b = OwnKeys("b", (parse_identity(PRIVATE, "file"),), load_live_config(NODE).file.public_keys).links()[
        "a"
    ]
    at_a = OwnKeys("a", (IDENTITY["a"],), {"b": (PUBLIC["b"],)}).links()["b"]
    bodies = [(version, each[12:-18]) for version in (1, 2, 3) for each in datagrams(version)[:2]]
    for datagram, body in zip(datagrams(6), bodies, strict=True):
        assert at_b.open(datagram) == body
        monkeypatch.setattr("os.urandom", lambda size, nonce=datagram[14:38]: nonce)
        assert at_a.seal(*body) == datagram
