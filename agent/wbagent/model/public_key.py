"""A node's public keys, as files list them: each is 32 bytes of X25519, in base64.

No message here quotes a value that it refuses, since that may be a secret in the wrong place.
"""

import re
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator

from wbfields import PRIVATE_KEY_MARK, FieldError

MOST_KEYS = 8
"""For one node. A packet that does not open is tried with every one."""

_FORM = re.compile(r"[A-Za-z0-9+/]{43}=")
_PRIME = 2**255 - 19
_SMALL_ORDER = (
    0,
    1,
    325606250916557431795983626356110631294008115727848805560023387167927233504,
    39382357235489614581723060781553021112529911719440698176882885853963445705823,
    _PRIME - 1,
)
"""With these points, anyone can work out the secret that two ends share: see RFC 7748, section 6.1."""
_WHERE_FROM = "its owner gets the public key from wblaunch keygen FILE"

Listed = str | tuple[str, ...]
"""One public key, or several of which the first is the one to encrypt for."""


def is_public_key(text: str) -> bool:
    """Whether it has the form of one."""
    return bool(_FORM.fullmatch(text))


def parse_keys(value: object, whose: str) -> Listed | None:
    """The value of a `key` in a file. Raises `ValueError`."""
    if value is None:
        return None
    values = value if isinstance(value, list | tuple) else [value]
    if not 0 < len(values) <= MOST_KEYS:
        raise ValueError(f"{whose} has {len(values)} keys; list from 1 to {MOST_KEYS}, or leave key out")
    for place, each in enumerate(values):
        if fault := _fault(each):
            raise FieldError(f"the key of {whose} {fault}", *([place] if values is value else []))
    keys = tuple(dict.fromkeys(str(each).strip() for each in values))
    return keys[0] if len(keys) == 1 else keys


def as_tuple(listed: Listed | None) -> tuple[str, ...]:
    return (listed,) if isinstance(listed, str) else listed or ()


def repeated_keys(nodes: Iterable[tuple[str, tuple[str, ...]]]) -> Iterator[tuple[str, str]]:
    """Each node that has an earlier one's key, with the words for it. Either could speak as the other."""
    owners: dict[str, str] = {}
    for node, keys in nodes:
        for key in keys:
            if (owner := owners.setdefault(key, node)) != node:
                yield node, f"node {node} has the same key as node {owner}; each needs its own"


def _fault(value: object) -> str | None:
    if not isinstance(value, str):
        return "must be text, or a list of texts"
    if not (text := value.strip()):
        return "is blank; for a link that is not encrypted, leave key out"
    if PRIVATE_KEY_MARK in text.upper():
        return f"is a private key, which only its owner may have; {_WHERE_FROM}, and should replace this one"
    if re.fullmatch(r"[0-9a-fA-F]{64}", text):
        return f"looks like a private key or the shared key, which are secret; {_WHERE_FROM}"
    if not is_public_key(text):
        found = "is not" if len(text) == 44 else f"has {len(text)}"
        return f"should be 44 characters of base64 that end in =, but {found}; {_WHERE_FROM}"
    point = int.from_bytes(data := b64decode(text), "little")
    if point % 2**255 % _PRIME in _SMALL_ORDER:
        return f"is weak: anyone could read the link; {_WHERE_FROM}"
    if point >= _PRIME or b64encode(data).decode() != text:
        return f"is damaged: no private key has it; {_WHERE_FROM}"
    return None
