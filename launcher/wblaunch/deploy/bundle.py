"""A live deployment's folder, and how it is written again after an edit without losing its keys."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from wbagent.errors import InputError, Option
from wbagent.store import disk
from wblaunch.deploy.keyring import KEYS, PRIVATE, Keyring
from wblaunch.deploy.plan import MARK
from wblaunch.runs.files import write_files


@dataclass(frozen=True)
class Bundle:
    """Paths are relative to the folder."""

    files: dict[Path, str]
    keys: Keyring
    per_node: tuple[str, ...]
    """Patterns for the files that go when their node does."""
    secret: dict[Path, str] = field(default_factory=dict)
    """Further files, which hold the keys."""
    is_mounted: bool = False
    """Whether containers, which run as another user, read the private folder's contents where they lie."""


def save(bundle: Bundle, out: Path, force: bool) -> None:
    """Changes nothing, unless `force`, if any file but a key would be replaced or removed."""
    stale = list(_stale(bundle, out))
    if stale and not force:
        raise InputError(f"{stale[0]} is of a node that is gone; to remove it, add ", Option("force"))
    # A secret file is only compared here, since a new one must be private from its first byte.
    present = {path: text for path, text in bundle.secret.items() if (out / path).exists()}
    files = bundle.files | present | {PRIVATE / ".gitignore": "*\n"}
    write_files({out / path: text for path, text in files.items()}, force)

    (out / PRIVATE).chmod(0o700)
    disk.make_folder(out / KEYS)
    for name, key in bundle.keys._asdict().items():
        disk.replace(out / KEYS / name, key + b"\n", mode=0o644 if bundle.is_mounted else 0o600)
    for path, text in bundle.secret.items():
        disk.replace(out / path, text.encode(), mode=0o600)
    for path in stale:
        path.unlink()
        with suppress(OSError):  # it holds other files
            path.parent.rmdir()
    if bundle.is_mounted:
        (out / KEYS).chmod(0o755)
        for path in (out / path for path in bundle.files if path.is_relative_to(PRIVATE)):
            path.chmod(0o644)
            path.parent.chmod(0o755)


def _stale(bundle: Bundle, out: Path) -> Iterator[Path]:
    """A file that does not open as ours do is the user's, whatever its name."""
    for pattern in bundle.per_node:
        for path in sorted(out.glob(pattern)):
            is_wanted = path.relative_to(out) in bundle.files
            if not is_wanted and path.is_file() and path.read_bytes().startswith(MARK.encode()):
                yield path
