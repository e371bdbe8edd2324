"""A folder of results belongs to one piece of work, and to one process at a time."""

import errno
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bml_od.files.output import draft_in, writing_to
from bml_od.messages.errors import InputError
from bml_od.messages.notes import note

if TYPE_CHECKING:
    from filelock import BaseFileLock

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)


@contextmanager
def claimed(folder: Path, mark: str, results: tuple[str, ...]) -> Iterator[None]:
    """Make the folder, and keep other processes out of it.

    It may hold any of the `results` only if it also holds `mark`, a file that shows it is ours.
    """
    with writing_to(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file; the results need a folder")
        found = [name for name in results if (folder / name).exists()]
        if found and not (folder / mark).exists():
            raise InputError(
                f"{folder}: it already holds results ({found[0]}) but no {mark}; "
                "choose another folder"
            )
        folder.mkdir(parents=True, exist_ok=True)
        lock = _locked(folder / ".lock")
        if lock is None and _has_locks(folder):
            raise InputError(
                f"{folder}: it is in use by another process; wait, or choose another folder"
            )
    if lock is None:
        note(f"The file system of {folder} cannot lock files. Let only one process write there.")
    try:
        yield
    finally:
        if lock:
            lock.release()


def _locked(path: Path) -> "BaseFileLock | None":
    """The system frees the lock when its process ends, however that happens."""
    from filelock import FileLock, Timeout

    lock = FileLock(path, timeout=0)
    try:
        # filelock warns as it falls back on a kind of lock that would outlive a killed process.
        with warnings.catch_warnings(action="error", category=UserWarning):
            lock.acquire()
    except (Timeout, NotImplementedError, UserWarning):
        return None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        return None
    return lock


def _has_locks(folder: Path) -> bool:
    """filelock may report any failure as a lock that is held. Nobody holds one on a new file."""
    probe = draft_in(folder)
    probe.touch()
    try:
        if lock := _locked(probe):
            lock.release()
        return lock is not None
    finally:
        probe.unlink(missing_ok=True)
