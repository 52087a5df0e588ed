"""The keys of a deployment, and the steps that replace them.

A *keyring* is always three files, so that an agent's command never changes. Between rotations they hold one
key. Each step rewrites one file, and agents that are one step apart still accept each other's packets:

    step     signing  old  new
    -        A        A    A
    add      A        A    B
    switch   B        A    B
    drop     B        B    B

There is one keyring that all agents share, or one of private keys for each. The same steps lead from the
first to the second: `add` hands out private keys, `switch` lists their public keys in the node files, and
`drop` removes the shared key.
"""

import secrets
from collections.abc import Callable, Iterable, Iterator
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from wbagent.errors import InputError, Option
from wbagent.files.text import read_bytes
from wbagent.keys.identity import Identity, parse_identity
from wbagent.keys.shared import checked_key

PRIVATE = Path("private")
"""The part of a deployment's folder that only its owner may enter."""
KEYS = PRIVATE / "keys"
IDENTITIES = PRIVATE / "identities"
"""It has a folder for each agent, which holds its keyring."""
_RETIRED = KEYS / "retired"
"""Marks a shared key that links no longer use."""


class Step(StrEnum):
    ADD = "add"
    SWITCH = "switch"
    DROP = "drop"


def _fresh_shared() -> bytes:
    return secrets.token_hex(32).encode()


def _fresh_private() -> bytes:
    return Identity.generate().file_content().strip()


class Keyring(NamedTuple):
    """Each field is named as its file is."""

    signing: bytes
    old: bytes
    new: bytes

    @classmethod
    def of(cls, key: bytes) -> "Keyring":
        return cls(key, key, key)

    @property
    def due(self) -> Step:
        return Step.SWITCH if self.signing != self.new else Step.DROP if self.old != self.new else Step.ADD

    def distinct(self) -> dict[str, bytes]:
        """Each key once, under the name of the first file that holds it."""
        return {self._fields[self.index(key)]: key for key in self}

    def after(self, step: Step | None, fresh: Callable[[], bytes] = _fresh_shared) -> "Keyring":
        """A step that is not due changes nothing."""
        match step if step == self.due else None:
            case Step.ADD:
                return self._replace(new=fresh())
            case Step.SWITCH:
                return self._replace(signing=self.new)
            case Step.DROP:
                return self._replace(old=self.new)
        return self


class Keys(NamedTuple):
    """All the keys of a deployment. It has both kinds only while it moves from one to the other."""

    shared: Keyring | None
    own: dict[str, Keyring]
    """By the agent's name."""
    is_listed: bool = False
    """Whether the node files list public keys, so that links use the nodes' own."""

    def public_keys(self, agent: str) -> tuple[str, ...]:
        return tuple(public_key(key) for key in self.own[agent].distinct().values())

    def files(self) -> dict[Path, bytes]:
        rings = {KEYS: self.shared} | {IDENTITIES / name: ring for name, ring in self.own.items()}
        files = {
            folder / name: key + b"\n"
            for folder, ring in rings.items()
            if ring
            for name, key in ring._asdict().items()
        }
        return files | ({_RETIRED: b""} if self.shared and self.is_listed else {})

    def unused(self, out: Path) -> Iterator[Path]:
        """The files in `out` of keys that are not among these.

        They come in an order in which they can be removed, since `signing` stands in for the others.
        """
        folders = [out / KEYS, *sorted((out / IDENTITIES).glob("node-*"))]
        paths = [folder / name for folder in folders for name in reversed(Keyring._fields)]
        wanted = self.files()
        for path in (*paths, out / _RETIRED):
            if path.relative_to(out) not in wanted and path.exists():
                yield path


def public_key(private: bytes) -> str:
    return parse_identity(private, "a private key").public


def load_keys(out: Path, agents: Iterable[str], own: bool = False, step: Step | None = None) -> Keys:
    """The keys in `out` after `step`, and fresh ones where it has none. Nodes' own keys are kept for good."""
    shared = _read(out, KEYS, checked_key)
    has_own = any((out / IDENTITIES).glob("node-*"))
    if step and not shared and not has_own:
        raise InputError(Option("rotate"), f": there is no key in {out / PRIVATE} to replace")
    if not own and not has_own:
        shared = shared or Keyring.of(_fresh_shared())
        _require_in_order(step, [shared.due])
        return Keys(shared.after(step), {})

    rings = {
        name: _read(out, IDENTITIES / name, _checked_private) or Keyring.of(_fresh_private())
        for name in agents
    }
    if not shared:
        _require_in_order(step, [ring.due for ring in rings.values()])
        return Keys(None, {name: ring.after(step, _fresh_private) for name, ring in rings.items()}, True)

    due = Step.ADD if not has_own else Step.DROP if (out / _RETIRED).exists() else Step.SWITCH
    if due is Step.ADD and step is None:
        raise InputError(
            Option("own_keys"),
            f": the agents of {out} share a key, and moving from it takes three steps: ",
            "add, switch and drop. Begin with ",
            Option("rotate", due),
        )
    _require_in_order(step, [due])
    return Keys(None if step is Step.DROP else shared, rings, step is Step.SWITCH or due is Step.DROP)


def _require_in_order(step: Step | None, dues: list[Step]) -> None:
    """`add` and `switch` may be repeated. No step may be left out, since that would shut agents out.

    Keyrings differ in what is due if a node has joined in mid-rotation, or if writing a step was cut short.
    """
    due = Step.SWITCH if Step.SWITCH in dues else Step.DROP if Step.DROP in dues else Step.ADD
    if step not in (None, due) and (step, due) not in ((Step.ADD, Step.SWITCH), (Step.SWITCH, Step.DROP)):
        raise InputError(
            Option("rotate", step), ": the steps are add, switch and drop, and the next here is ", due
        )


def _read(out: Path, folder: Path, checked: Callable[[bytes, str], bytes]) -> Keyring | None:
    """A `signing` file alone brings a user's own key."""
    paths = [out / folder / name for name in Keyring._fields]
    for path in (out / IDENTITIES, out / folder, *paths):
        if path.is_symlink():  # what it leads to would be rewritten, outside the private folder's protection
            raise InputError(f"{path} is a link; put a copy there instead")
    if not any(path.exists() for path in paths):
        return None
    sources = (path if path.exists() else paths[0] for path in paths)
    return Keyring(*(checked(read_bytes(path).strip(), str(path)) for path in sources))


def _checked_private(content: bytes, place: str) -> bytes:
    return parse_identity(content, place).file_content().strip()
