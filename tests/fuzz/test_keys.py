"""A damaged envelope is refused. A damaged file of keys is refused, or has keys that can be used."""

import json
from base64 import b64encode
from contextlib import suppress

import pytest
from hypothesis import note

from support.damage import damaged_bytes, damaged_tree
from support.keys import IDENTITY, PUBLIC, assert_no_secret, encrypted_wire, private_text
from support.networks import ROOT
from wbagent import InputError
from wbagent.errors import PacketError
from wbagent.files.document import parse_document
from wbagent.files.liveconfig import load_live_config
from wbagent.files.writing import dump_node_file
from wbagent.keys.identity import parse_identity
from wbagent.keys.own_keys import OwnKeys
from wbagent.wire.versions import LIVE, PLAIN, STAGED

pytestmark = pytest.mark.slow

STORED = ROOT / "tests/stored"
DIALECTS = {version: dialect for dialect in (PLAIN, STAGED, LIVE) for version in dialect.versions}


@pytest.mark.parametrize("version", DIALECTS)
def test_encrypted_datagrams(fuzz, version):
    dialect = DIALECTS[version]
    stored = (STORED / f"version-{version}/datagrams.hex").read_text().split()
    link = OwnKeys("a", (IDENTITY["a"],), {"b": (PUBLIC["b"],)}).links()["b"]
    receiver = encrypted_wire("b", "a", dialect, ours="db", theirs="ca")

    def example(dice):
        body = bytes.fromhex(dice.choice(stored))[12:-18]
        sound = link.seal(version, body)
        # Most damage to the first 12 bytes would only make it foreign.
        damaged = dice.choice([damaged_bytes(dice, sound), sound[:12] + damaged_bytes(dice, sound[12:])])
        note(damaged.hex())
        if damaged != sound:
            with pytest.raises(PacketError):
                receiver.decode(damaged)
        claimed = dice.choice([version] * 3 + [dice.randrange(256)])
        note(repr(lie := dice.choice([damaged_bytes(dice, body)[:2000]] * 9 + [b""])))
        with suppress(PacketError):
            receiver.decode(link.seal(claimed, lie))
        assert receiver.decode(sound) == ("a", dialect.unpack(version, body))

    fuzz(example, 300)


def test_private_keys(fuzz):
    def example(dice):
        note(repr(content := damaged_bytes(dice, IDENTITY["a"].file_content())))
        try:
            identity = parse_identity(content, "file")
        except InputError as error:
            assert_no_secret(str(error))
        else:
            assert identity.private.hex().encode() in content.lower()

    fuzz(example, 300)


@pytest.mark.parametrize("name", ["node-keys.yaml", "network-keys.yaml"])
def test_public_keys(fuzz, tmp_path, name):
    sound, path = (STORED / "version-3" / name).read_bytes(), tmp_path / name

    def damaged(dice):
        place, near_the_prime = dice.randrange(len(sound)), 2**255 - dice.randrange(40)
        point = dice.choice([dice.getrandbits(256), dice.randrange(3), near_the_prime]).to_bytes(32, "little")
        key = dice.choice(
            [b64encode(point), damaged_bytes(dice, PUBLIC["a"].encode()), private_text("a").encode()]
        )
        return dice.choice(
            [
                damaged_bytes(dice, sound),
                json.dumps(damaged_tree(dice, parse_document(sound.decode(), path))).encode(),
                sound.replace(PUBLIC["a"].encode(), key),
                sound[:place] + private_text("a").encode() + sound[place:],
            ]
        )

    def example(dice):
        note(repr(data := damaged(dice)))
        path.write_bytes(data)
        try:
            file = load_live_config(path, "b").file
        except InputError as error:
            assert_no_secret(str(error))
            return
        assert OwnKeys("b", (IDENTITY["b"],), file.public_keys).links().keys() == file.public_keys.keys()
        assert_no_secret(text := dump_node_file(file))
        path.write_text(text, "utf-8")
        assert load_live_config(path).file.public_keys == file.public_keys

    fuzz(example, 150)
