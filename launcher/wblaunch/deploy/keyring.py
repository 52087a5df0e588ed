"""The keys of a live deployment, and the steps that replace them.

There are always three files, so that an agent's command never changes. Between rotations they hold one key.
Each step rewrites one file, and agents that are one step apart still accept each other's packets:

    step     signing  old  new
    -        A        A    A
    add      A        A    B
    switch   B        A    B
    drop     B        B    B
"""

import secrets
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from wbagent.errors import InputError, Option
from wbagent.model.text import read_bytes
from wbagent.runtime.keys import checked_key

PRIVATE = Path("private")
"""The part of a deployment's folder that only its owner may enter."""
KEYS = PRIVATE / "keys"


class Step(StrEnum):
    ADD = "add"
    SWITCH = "switch"
    DROP = "drop"


class Keyring(NamedTuple):
    """Each field is named as its file is."""

    signing: bytes
    old: bytes
    new: bytes

    def distinct(self) -> dict[str, bytes]:
        """Each key once, under the name of the first file that holds it."""
        return {self._fields[self.index(key)]: key for key in self}

    def after(self, step: Step | None) -> "Keyring":
        """`add` and `switch` may be repeated. No step may be left out, since that would shut agents out."""
        due = Step.SWITCH if self.signing != self.new else Step.DROP if self.old != self.new else Step.ADD
        match step, due:
            case Step.ADD, Step.ADD:
                return self._replace(new=_fresh())
            case Step.SWITCH, Step.SWITCH:
                return self._replace(signing=self.new)
            case Step.DROP, Step.DROP:
                return self._replace(old=self.new)
            case (None, _) | (Step.ADD, Step.SWITCH) | (Step.SWITCH, Step.DROP):
                return self
        raise InputError(
            Option("rotate", step), ": the steps are add, switch and drop, and the next here is ", due
        )


def load_keyring(out: Path, step: Step | None = None) -> Keyring:
    """The keys in `out` after `step`, or a fresh one. A `signing` file alone brings a user's own key."""
    paths = [out / KEYS / name for name in Keyring._fields]
    for path in (out / KEYS, *paths):
        if path.is_symlink():  # what it leads to would be rewritten, outside the private folder's protection
            raise InputError(f"{path} is a link; put a copy there instead")
    if not any(path.exists() for path in paths):
        if step:
            raise InputError(Option("rotate"), f": there is no key in {out / KEYS} to replace")
        return Keyring(*[_fresh()] * len(paths))
    sources = (path if path.exists() else paths[0] for path in paths)
    return Keyring(*(checked_key(read_bytes(path).strip(), str(path)) for path in sources)).after(step)


def _fresh() -> bytes:
    return secrets.token_hex(32).encode()
