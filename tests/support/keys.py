"""Identities that are the same in every run, and what it takes to look at an encrypted link."""

from base64 import b64encode
from contextlib import contextmanager
from hashlib import sha256

from support.live import relay
from wbagent.files.netfile import amend
from wbagent.keys.identity import Identity
from wbagent.keys.own_keys import OwnKeys
from wbagent.wire.datagrams import Wire

IDENTITY = {name: Identity.of(sha256(name.encode()).digest()) for name in "abcdef"}
PUBLIC = {name: identity.public for name, identity in IDENTITY.items()}


def private_text(name):
    return IDENTITY[name].file_content().decode().strip()


def identity_file(folder, name, file_name=None):
    path = folder / (file_name or f"{name}.key")
    path.touch(0o600)
    path.write_bytes(IDENTITY[name].file_content())
    return path


def assert_no_secret(text):
    """Not even a piece of one, in any spelling that a message might use."""
    for identity in IDENTITY.values():
        for spelt in (identity.private.hex(), b64encode(identity.private).decode(), repr(identity.private)):
            assert not [spelt for start in range(len(spelt) - 11) if spelt[start : start + 12] in text], text


def keyed(net, **keys):
    return amend(
        net, nodes=[node.model_copy(update={"key": keys.get(node.id)}) for node in net.by_id.values()]
    )


def encrypted_wire(node, peer, dialect, ours=None, theirs=None, key=None):
    """`ours` and `theirs` are letters: whose identities it holds, and whose public keys it lists."""
    identities = tuple(IDENTITY[name] for name in ours or node)
    links = OwnKeys(node, identities, {peer: tuple(PUBLIC[name] for name in theirs or peer)}).links()
    return Wire(node, [peer], key, dialect, encrypted=links)


@contextmanager
def recording_relay(target):
    """A relay in front of one of the test's own agents. It keeps what it passes on in `recorded`."""
    with relay(target) as made:
        made.recorded = []
        made.admits = lambda datagram: not made.recorded.append(datagram)
        made.send = made._send
        yield made
