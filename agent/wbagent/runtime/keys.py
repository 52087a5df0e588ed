"""Finds the shared key. It comes from a file or the environment, never from an argument that `ps` shows."""

import os
from hashlib import pbkdf2_hmac
from pathlib import Path

from wbagent.errors import InputError
from wbagent.model.text import read_bytes

KEY_VARIABLE = "WBAGENT_KEY"
SHORTEST_KEY_BYTES = 16


def find_key(key_file: Path | None) -> bytes | None:
    """White space around a key does not count, so that `echo` and editors cannot make two of one."""
    if key_file is not None:
        return checked_key(read_bytes(key_file).strip(), str(key_file))
    if KEY_VARIABLE in os.environ:
        return checked_key(os.fsencode(os.environ[KEY_VARIABLE]).strip(), KEY_VARIABLE)
    return None


def key_fingerprint(key: bytes) -> str:
    """The same on every host. It is one-way, short, and far slower to test a guess against than a packet."""
    return pbkdf2_hmac("sha256", key, b"wbagent key fingerprint", 10_000, 4).hex()


def checked_key(key: bytes, place: str) -> bytes:
    if len(key) < SHORTEST_KEY_BYTES:
        raise InputError(
            f"{place}: a key has at least {SHORTEST_KEY_BYTES} bytes, not {len(key)}; "
            "make one with: openssl rand -hex 32"
        )
    return key
