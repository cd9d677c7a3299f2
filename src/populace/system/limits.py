"""What the operating system allows this process, beside the machine's own memory."""

import contextlib
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_M_ARENA_MAX = -8
# By the type of file system: the file with the limit, and the use that cannot be given back.
_CONTROL_GROUPS = {
    "cgroup2": ("memory.max", ("anon", "shmem")),
    "cgroup": ("memory.limit_in_bytes", ("total_rss", "total_shmem")),
}


def address_limit() -> int | None:
    """In bytes, as `ulimit -v` sets it."""
    return _limit("RLIMIT_AS")


def data_limit() -> int | None:
    """In bytes, as `ulimit -d` sets it."""
    return _limit("RLIMIT_DATA")


def spare_addresses() -> None:
    """The GNU C library reserves 64 MB for each thread that allocates, until none is left."""
    if address_limit() is not None and "MALLOC_ARENA_MAX" not in os.environ:
        import ctypes

        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def room_in_control_groups(process: Path = Path("/proc/self")) -> Iterator[int]:
    """In bytes, under each limit: a container's, a Slurm job's or a systemd unit's."""
    for folder, (limit, in_use) in _control_groups(process):
        with contextlib.suppress(OSError, ValueError):  # Without a limit, it is absent or "max".
            most = int((folder / limit).read_text())
            lines = (folder / "memory.stat").read_text().splitlines()
            figures = dict(line.split() for line in lines)
            yield most - sum(int(figures.get(name, 0)) for name in in_use)


def _control_groups(process: Path) -> Iterator[tuple[Path, tuple[str, tuple[str, ...]]]]:
    """The process's own group and all above it, as far as they are mounted."""
    with contextlib.suppress(OSError, ValueError, IndexError):
        groups = {}
        for line in os.fsdecode((process / "cgroup").read_bytes()).splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
        for line in os.fsdecode((process / "mountinfo").read_bytes()).splitlines():
            mount, _, system = line.partition(" - ")
            if (kind := system.split()[0]) in groups:
                root, place = map(_unescaped, mount.split()[3:5])
                inside = groups[kind].is_relative_to(root)
                own = groups[kind].relative_to(root) if inside else PurePosixPath()
                for part in (own, *own.parents):
                    yield Path(place, part), _CONTROL_GROUPS[kind]


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)


def _limit(name: str) -> int | None:
    if sys.platform != "linux":
        return None
    import resource

    soft = resource.getrlimit(getattr(resource, name))[0]
    return None if soft == resource.RLIM_INFINITY else soft
