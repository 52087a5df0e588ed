"""Finds the shared key. It comes from a file or the environment, never from an argument that `ps` shows."""

import os
from collections.abc import Sequence
from hashlib import pbkdf2_hmac
from pathlib import Path

from wbagent.errors import InputError, Option
from wbagent.files.text import read_bytes
from wbfields import PRIVATE_KEY_MARK

KEY_VARIABLE = "WBAGENT_KEY"
SHORTEST_KEY_BYTES = 16


def load_keys(paths: Sequence[Path]) -> tuple[bytes, ...]:
    """Those in the files. With no file, the one in the environment, if it has one."""
    if not paths and KEY_VARIABLE in os.environ:
        return (stored_key(os.fsencode(os.environ[KEY_VARIABLE]), KEY_VARIABLE),)
    return tuple(stored_key(read_bytes(path), path) for path in paths)


def stored_key(content: bytes, place: Path | str) -> bytes:
    """The key in a file or a variable. Raises `InputError` if it is too short.

    White space around text does not count, so that `echo` and editors cannot make two keys of one.
    """
    is_text = content.strip().decode(errors="surrogateescape").isprintable()
    return checked_key(content.strip() if is_text else _trimmed(content), str(place))


def given_key(key: object) -> bytes:
    """The key that a program has passed: the same key as in a file with these bytes, or with this text."""
    if isinstance(key, str):
        return checked_key(key.encode(errors="surrogateescape").strip(), "key")
    if isinstance(key, bytes | bytearray | memoryview):
        return checked_key(_trimmed(bytes(key)), "key")
    raise InputError(f"key: expected bytes or text, not {type(key).__name__}")


def _trimmed(key: bytes) -> bytes:
    """Random bytes lose white space at their ends too, since editors add it, unless too few would be left."""
    return key.strip() if len(key.strip()) >= SHORTEST_KEY_BYTES else key


def key_fingerprint(key: bytes) -> str:
    """The same on every host. It is one-way, short, and far slower to test a guess against than a packet."""
    return pbkdf2_hmac("sha256", key, b"wbagent key fingerprint", 10_000, 4).hex()


def checked_key(key: bytes, place: str) -> bytes:
    if PRIVATE_KEY_MARK.encode() in key:
        cause = "this is a node's private key, which must not be shared; it goes with "
        raise InputError(f"{place}: {cause}", Option("identity"))
    if len(key) < SHORTEST_KEY_BYTES:
        raise InputError(
            f"{place}: a key has at least {SHORTEST_KEY_BYTES} bytes, not {len(key)}; "
            "make one with: openssl rand -hex 32"
        )
    return key
