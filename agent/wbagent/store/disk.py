"""Writes that finish or fail. A failure is an `OSError` that names the path, and it leaves the old file."""

import errno
import os
import secrets
import select
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """The OS names no file when a write or a sync fails, and only the draft when a rename does."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def write_all(descriptor: int, data: bytes) -> None:
    """One `write` may take only a part, and say nothing of why. The next one fails with the cause."""
    done = 0
    while done < len(data):
        try:
            done += os.write(descriptor, memoryview(data)[done:] if done else data)
        except BlockingIOError:  # a full pipe, which whoever shares it has made non-blocking
            room = select.poll()
            room.register(descriptor, select.POLLOUT)
            room.poll()


def is_disk_fault(error: OSError) -> bool:
    """Whether the disk is full or failing. That may pass, whereas a wrong path is bad input."""
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EIO)


def replace(
    path: Path, data: bytes, *, durable: bool = True, mode: int | None = None, locked: bool = False
) -> None:
    """Gives `path` this content, all at once. If `durable`, it returns once that would survive a power cut.

    A link is followed, and a file keeps its permissions unless `mode` is given. A device or a pipe cannot be
    replaced, so it is written to. If `locked`, the caller is the only writer, so the draft has a fixed name
    and those that kills leave behind cannot pile up.
    """
    with naming(path):
        try:
            old = path.stat()
        except FileNotFoundError:
            old = None
        if old and not stat.S_ISREG(old.st_mode):
            with path.open("wb", buffering=0) as stream:
                write_all(stream.fileno(), data)
            return
        if old and mode is None:
            mode = stat.S_IMODE(old.st_mode)
        target = path.resolve() if path.is_symlink() else path
        if locked:
            draft = target.with_suffix(".new")
            draft.unlink(missing_ok=True)
        else:
            draft = target.with_name(f".{target.name[:48]}.{secrets.token_hex(4)}.new")
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666 if mode is None else mode)
        try:
            if mode is not None:
                os.fchmod(descriptor, mode)
            write_all(descriptor, data)
            if durable:
                os.fsync(descriptor)
            draft.replace(target)
        except BaseException:
            with suppress(OSError):
                draft.unlink()
            raise
        finally:
            os.close(descriptor)
        if durable:
            sync_folder(target.parent)


def create(path: Path, data: bytes, mode: int) -> None:
    """Writes a new file, or leaves none. Raises `FileExistsError` if there is one, or a link."""
    with naming(path):
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
        try:
            write_all(descriptor, data)
            os.fsync(descriptor)
        except BaseException:
            path.unlink()
            raise
        finally:
            os.close(descriptor)
        with suppress(PermissionError):  # a folder that we may enter but not read
            sync_folder(path.parent)


def make_folder(folder: Path) -> None:
    """Makes it and its parents, and returns once they would survive a power cut."""
    with naming(folder):
        missing = [each for each in folder.parents if not each.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        for each in (folder, *missing):  # whoever else has just made `folder` may not have synced it yet
            with suppress(PermissionError):  # a folder that we may enter but not read
                sync_folder(each.parent)


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
