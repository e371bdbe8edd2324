"""Refusing, before anything is allocated, what would not fit in memory."""

from contextlib import suppress
from pathlib import Path

from bml_od.messages.errors import require

_ALWAYS_FITS = 50e6
_CONTAINER = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_room(size: float, what: str, remedy: str) -> None:
    if size > _ALWAYS_FITS:
        free = free_memory()
        need = f"{what} may need {size / 1e9:,.1f} GB"
        require(size <= free, f"{need}, but only {free / 1e9:,.1f} GB of memory is free. {remedy}")


def free_memory() -> int:
    """In bytes, within any limit on this process or its container."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    free = [int(psutil.virtual_memory().available)]
    if hasattr(process, "rlimit") and (most := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(most - used.vms)
    for name in _CONTAINER:
        with suppress(OSError, ValueError):  # there is none, or it says "max"
            free.append(int(Path(name).read_text()) - used.rss)
    return max(min(free), 0)
