"""A node's private key, and the file that holds it.

The file is one word: a mark that says what it is, and 32 bytes in hexadecimal. The mark lets a private key
be recognised, and kept out of messages, wherever it is pasted.
"""

import logging
import os
import re
import secrets
import stat
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self, cast

from wbagent.errors import InputError, Message, Option
from wbagent.files.text import evident_encoding, read_bytes
from wbagent.model.public_key import is_public_key
from wbagent.store import disk
from wbfields import PRIVATE_KEY_MARK

_KEY_BYTES = 32
_FORM = re.compile(rf"{PRIVATE_KEY_MARK}([0-9a-fA-F]{{{2 * _KEY_BYTES}}})")
_MOUNTED_SECRETS = ("/run/secrets", "/run/credentials")
"""Where containers and systemd put a secret for one service alone. They choose its permissions."""
_MAKE_ONE = "make one with wblaunch keygen FILE"

_Given = str | bytes | os.PathLike[str]
Identities = _Given | Sequence[_Given]
"""As a program passes them: each is the path of a file from `wblaunch keygen`, or that file's content."""

_log = logging.getLogger("wbagent")


@dataclass(frozen=True)
class Identity:
    """A private key, with the public key by which neighbours list it."""

    public: str
    private: bytes = field(repr=False)

    @classmethod
    def of(cls, private: bytes) -> Self:
        from wbagent.wire.box import public_key_of

        return cls(public_key_of(private), private)

    @classmethod
    def generate(cls) -> Self:
        return cls.of(secrets.token_bytes(_KEY_BYTES))

    def file_content(self) -> bytes:
        return f"{PRIVATE_KEY_MARK}{self.private.hex()}\n".encode()


def keygen(path: str | os.PathLike[str]) -> str:
    """Writes a private key that only its owner can read, unless the file exists. Returns the public key."""
    path = Path(path)
    if not os.path.lexists(path):
        try:
            disk.create(path, Identity.generate().file_content(), mode=0o600)
        except FileExistsError:  # another has just made it
            pass
        except OSError as error:
            if disk.is_disk_fault(error):
                raise
            raise InputError(f"{path}: cannot write it: {error.strerror}") from None
    return load_identity(path, "name another file, since keygen never overwrites one").public


def load_identity(path: Path, advice: str = _MAKE_ONE) -> Identity:
    return stored_identity(read_bytes(path), path, advice)


def load_identities(paths: Sequence[Path]) -> tuple[Identity, ...]:
    """For an agent that reads them only once. Any file but the first may be missing."""
    identities: list[Identity] = []
    for path in paths:
        if identities and not os.path.exists(path):  # noqa: PTH110 (it never raises)
            _log.warning("%s: there is no such key file, so it is left out", path)
        else:
            identities.append(load_identity(path))
    return tuple(identities)


def given_identities(given: Identities) -> list[Path] | tuple[Identity, ...]:
    """What a program has passed: the paths if it has named only files, and otherwise the keys."""
    is_one = isinstance(given, str | bytes) or not isinstance(given, Sequence)
    found = [_path_or_identity(each) for each in ([given] if is_one else cast(Sequence[object], given))]
    if not found:
        raise InputError("identity: the list is empty")
    if all(isinstance(each, Path) for each in found):
        return [each for each in found if isinstance(each, Path)]
    return tuple(load_identity(each) if isinstance(each, Path) else each for each in found)


def read_identities(given: Identities) -> tuple[Identity, ...]:
    found = given_identities(given)
    return load_identities(found) if isinstance(found, list) else found


def stored_identity(content: bytes, path: Path, advice: str = _MAKE_ONE) -> Identity:
    """Warns if others can read the file. Raises `InputError`."""
    identity = parse_identity(content, str(path), advice)
    if _is_exposed(path):
        _log.warning("%s: other users can read this private key; run: chmod 600 %s", path, path)
    return identity


def parse_identity(content: bytes, place: str, advice: str = _MAKE_ONE) -> Identity:
    """Blank lines and `#` comments do not count. Raises `InputError`, which never quotes the content."""
    text = content.decode(evident_encoding(content) or "utf-8", "replace").strip("\ufeff\x1a")
    words = [word for line in text.splitlines() for word in line.partition("#")[0].split()]
    if len(words) == 1 and (match := _FORM.fullmatch(words[0])):
        return Identity.of(bytes.fromhex(match[1]))
    raise InputError(f"{place}: ", _fault(words), f"; {advice}")


def _path_or_identity(given: object) -> Path | Identity:
    if isinstance(given, bytes):
        return parse_identity(given, "identity")
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"identity: expected a path, or the content of its file, not {type(given).__name__}")
    if PRIVATE_KEY_MARK in (text := os.fsdecode(given)):
        return parse_identity(os.fsencode(text), "identity")
    return Path(text)


def _is_exposed(path: Path) -> bool:
    if any(path.absolute().is_relative_to(folder) for folder in _MOUNTED_SECRETS):
        return False
    try:
        mode = path.stat().st_mode
    except OSError:
        return False
    return stat.S_ISREG(mode) and bool(mode & (stat.S_IRGRP | stat.S_IROTH))


def _fault(words: list[str]) -> str:
    if not words:
        return "it is empty, and should hold a private key"
    if (keys := sum(word.count(PRIVATE_KEY_MARK) for word in words)) > 1:
        return f"it holds {keys} private keys, and each needs a file of its own"
    if keys:
        return f"the private key is damaged: expected only {PRIVATE_KEY_MARK} and 64 hexadecimal digits"
    if len(words) == 1 and is_public_key(words[0]):
        return f"this looks like a public key, and a private one begins with {PRIVATE_KEY_MARK}"
    return Message(
        f"this is not a private key, which begins with {PRIVATE_KEY_MARK} (the shared key goes with ",
        Option("key_file"),
        ")",
    )
