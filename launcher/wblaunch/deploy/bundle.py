"""A deployment's folder, and how it is written again after an edit without losing its keys."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from wbagent.errors import InputError, Option
from wbagent.model.resolution import WHOLE
from wbagent.store import disk
from wblaunch.deploy.keyring import PRIVATE, Keys
from wblaunch.deploy.plan import MARK
from wblaunch.runs.files import write_files

_RESOLUTION = re.compile(rb"(?:^ *|\\n)resolution: (\d+(?:\.\d+)?)(?:\s*$|\\n)", re.MULTILINE)
_FOLD = re.compile(rb"\\\n *(?:\\(?= ))?")
"""A manifest holds a file that is not ASCII as one quoted text, with its line breaks escaped, and folded."""


@dataclass(frozen=True)
class Bundle:
    """Paths are relative to the folder."""

    files: dict[Path, str]
    keys: Keys
    optional: tuple[str, ...] = ()
    """Patterns for the files that go when their node or their option does."""
    secret: dict[Path, str] = field(default_factory=dict)
    """Further files, which hold the keys."""
    is_mounted: bool = False
    """Whether containers, which run as another user, read the private folder's contents where they lie."""


def save(bundle: Bundle, out: Path, force: bool) -> None:
    """Changes nothing, unless `force`, if any file but a key would be replaced, or any at all removed."""
    stale = [*_stale(bundle, out), *bundle.keys.unused(out)]
    if stale and not force:
        raise InputError(
            f"{stale[0]} is no longer part of the deployment; to remove it, add ", Option("force")
        )
    # A secret file is only compared here, since a new one must be private from its first byte.
    present = {path: text for path, text in bundle.secret.items() if (out / path).exists()}
    write_files({out / path: text for path, text in (bundle.files | present).items()}, force)

    make_private(out)
    keys = bundle.keys.files()
    for path, content in keys.items():
        if not (out / path).exists() or (out / path).read_bytes() != content:
            disk.make_folder(out / path.parent)
            disk.replace(out / path, content, mode=0o644 if bundle.is_mounted else 0o600)
        elif not bundle.is_mounted:
            (out / path).chmod(0o600)
    for path, text in bundle.secret.items():
        disk.replace(out / path, text.encode(), mode=0o600)
    for path in stale:
        path.unlink()
        with suppress(OSError):  # it holds other files
            path.parent.rmdir()
    if bundle.is_mounted:
        for path in (out / path for path in (*bundle.files, *keys) if path.is_relative_to(PRIVATE)):
            path.chmod(0o644)
            path.parent.chmod(0o755)


def make_private(out: Path) -> None:
    """Makes the folder that only its owner may enter, and that Git ignores."""
    disk.make_folder(out / PRIVATE)
    (out / PRIVATE).chmod(0o700)
    write_files({out / PRIVATE / ".gitignore": "*\n"}, force=True)


def written_resolution(out: Path, node_files: str) -> Decimal | None:
    """That of the deployment in `out`, if there is one. Each file of that pattern holds an agent's file."""
    for path in filter(_is_ours, sorted(out.glob(node_files))):
        stated = _RESOLUTION.search(_FOLD.sub(b"", path.read_bytes()))
        return Decimal(stated[1].decode()) if stated else WHOLE
    return None


def _stale(bundle: Bundle, out: Path) -> Iterator[Path]:
    for pattern in bundle.optional:
        for path in sorted(out.glob(pattern)):
            if path.relative_to(out) not in bundle.files and _is_ours(path):
                yield path


def _is_ours(path: Path) -> bool:
    """A file that does not open as ours do is the user's, whatever its name."""
    return path.is_file() and path.read_bytes().startswith(MARK.encode())
