"""Keys in network files and node files."""

from base64 import b64encode

import pytest
from nacl.exceptions import CryptoError
from nacl.public import Box, PrivateKey, PublicKey
from pydantic import ValidationError

from support.keys import IDENTITY, PUBLIC, assert_no_secret, private_text
from wbagent import InputError, NodeFile, load_network
from wbagent.files.liveconfig import load_live_config
from wbagent.files.writing import dump_network, dump_node_file
from wbagent.model.nodefile import node_files
from wbagent.model.view import local_views
from wbagent.store.fingerprints import fingerprint, inputs_digest

NODE = """id: a
address: "a.example:9000"
neighbours:
  b: {{address: "b.example:9000", key: {b}}}
  c: "c.example:9000"
edges:
  - {{to: b, upper: 9}}
"""
NETWORK = """nodes:
  - {{id: a, address: "a.example:9000", key: {a}}}
  - {{id: b, address: "b.example:9000", key: {b}}}
  - {{id: c, address: "c.example:9000"}}
edges:
  - {{from: a, to: b}}
  - {{from: b, to: c}}
  - {{from: c, to: a}}
"""
PRIME = 2**255 - 19
ORDER_8 = [
    int.from_bytes(bytes.fromhex(text), "little")
    for text in (
        "e0eb7a7c3b41b8ae1656e3faf19fc46ada098deb9c32b1fd866205165f49b800",
        "5f9c95bca3508c24b1d0b1559c83ef5b04445cc4581c8e86d8224eddd09f1157",
    )
]


def point(number):
    return b64encode(number.to_bytes(32, "little")).decode()


@pytest.fixture
def written(tmp_path):
    def write(text, **keys):
        (path := tmp_path / "file.yaml").write_text(text.format(**PUBLIC | keys) if "{{" in text else text)
        return path

    return write


@pytest.mark.parametrize("listed", [PUBLIC["b"], (PUBLIC["b"], PUBLIC["d"])])
def test_keys_are_read_and_written_back_as_version_3(written, listed):
    keys = (listed,) if isinstance(listed, str) else listed
    text = listed if isinstance(listed, str) else f"[{', '.join(listed)}]"
    file = load_live_config(written(NODE, b=text)).file
    assert (file.version, file.public_keys) == (3, {"b": keys})
    assert (file.neighbours["b"].key, file.neighbours["c"]) == (listed, "c.example:9000")
    assert load_live_config(written(dump_node_file(file))).file == file
    network = load_network(written(NETWORK, b=text))
    assert (network.version, network.by_id["b"].key) == (3, listed)
    for as_json in (False, True):
        (path := written("")).write_text(dump_network(network, as_json=as_json))
        assert load_network(path) == network


def test_keys_are_no_part_of_the_problem(written):
    keyed, plain = (load_network(written(NETWORK, **keys)) for keys in ({}, {"a": "null", "b": "null"}))
    assert plain.version == 1
    assert (fingerprint(keyed), local_views(keyed, "abc")) == (fingerprint(plain), local_views(plain, "abc"))
    for one, other in zip(node_files(keyed).values(), node_files(plain).values(), strict=True):
        assert (one.inputs, inputs_digest(one.inputs)) == (other.inputs, inputs_digest(other.inputs))


def test_a_link_of_a_network_is_encrypted_only_with_a_key_at_both_ends(written):
    files = node_files(load_network(written(NETWORK)))
    assert {name: (file.version, file.public_keys) for name, file in files.items()} == {
        "a": (3, {"b": (PUBLIC["b"],)}),
        "b": (3, {"a": (PUBLIC["a"],)}),
        "c": (2, {}),
    }


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        (private_text("b"), "is a private key"),
        (f"[{PUBLIC['b']}, {private_text('b')}]", "is a private key"),
        (IDENTITY["b"].private.hex(), "looks like a private key or the shared key"),
        (PUBLIC["b"][:-1], "should be 44 characters of base64 that end in =, but has 43"),
        ("_" + PUBLIC["b"][1:], "should be 44 characters of base64 that end in =, but is not"),
        (point(2**255 + 9), "is damaged"),
        (point(9)[:-2] + "B=", "is damaged"),
        (point(0), "is weak"),
        ('""', "is blank"),
        ("[]", "has 0 keys"),
        (f"[{', '.join(point(9 + n) for n in range(9))}]", "has 9 keys"),
        ("{a: b}", "must be text"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_key_is_refused_by_its_node_and_never_quoted(written, key, cause):
    with pytest.raises(InputError, match=rf"line 4 \(neighbours.b.key.*this neighbour {cause}") as in_node:
        load_live_config(written(NODE, b=key))
    with pytest.raises(InputError, match=rf"line 3 \(nodes\[1\].key.*node b {cause}") as in_network:
        load_network(written(NETWORK, b=key))
    assert_no_secret(f"{in_node.value} {in_network.value}")


@pytest.mark.parametrize("top_bit", [0, 2**255])
@pytest.mark.parametrize("number", [0, 1, *ORDER_8, PRIME - 1, PRIME, PRIME + 1])
def test_every_key_that_libsodium_finds_weak_is_refused_as_that(number, top_bit):
    with pytest.raises(CryptoError):
        Box(PrivateKey(IDENTITY["a"].private), PublicKey((number + top_bit).to_bytes(32, "little")))
    with pytest.raises(ValidationError, match="is weak"):
        NodeFile(id="a", neighbours={"b": {"address": "b.example:1", "key": point(number + top_bit)}})


def test_two_nodes_cannot_have_one_key(written):
    with pytest.raises(InputError, match=r"line 3 .*node b has the same key as node a"):
        load_network(written(NETWORK, b=PUBLIC["a"]))
    with pytest.raises(InputError, match=r"line 5 .*node c has the same key as node b"):
        load_live_config(written(NODE.replace('"c.example:9000"', '{{address: "c.example:9", key: {b}}}')))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("key:", "public:", r"neighbours.b.public\): unknown key 'public'; the keys here are address, key"),
        ('address: "b.example:9000", ', "", r"neighbours.b\): the key 'address' is missing"),
        ('"c.example:9000"', "[c.example]", r"neighbours.c\): expected host:port, or \{address"),
    ],
)
def test_a_neighbour_of_the_wrong_shape_is_explained(written, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load_live_config(written(NODE.replace(old, new)))


def test_python_does_not_quote_a_private_key_either():
    secret = private_text("b")
    for wrong in (
        {"neighbours": {"b": {"address": "b.example:1", "key": secret}}},
        {"neighbours": {"b": secret}},
        {"neighbours": {"b": f"{secret}:9000"}},
        {"id": secret},
        {"supply": secret},
        {"key": secret},
    ):
        with pytest.raises(ValidationError) as caught:
            NodeFile(**{"id": "a"} | wrong)
        assert_no_secret(f"{caught.value} {caught.value!r}")
