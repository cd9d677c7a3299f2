"""Fetching many sources for many countries. One that fails does not stop the others."""

import threading
import urllib.parse
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from populace import files
from populace.errors import InputError
from populace.sources import download, store
from populace.sources.countries import Country
from populace.sources.download import Downloader, DownloadError, UnreachableError
from populace.sources.source import Remote, Source
from populace.system import interruptions

OnProgress = Callable[[int, int, int], object]
"""Is told the files that are done, all files, and the bytes received."""


@dataclass
class Outcome:
    """What became of one source's files."""

    source: Source
    files: Sequence[Remote]
    downloaded: list[Remote] = field(default_factory=list)
    failures: dict[Remote, DownloadError] = field(default_factory=dict)

    @property
    def bytes(self) -> int:
        return sum(store.path_of(self.source, one).stat().st_size for one in self.downloaded)


class _StoppedError(Exception):
    pass


def plan(sources: Sequence[Source], countries: Sequence[Country]) -> list[Outcome]:
    """Each source with its files, of which none has been tried."""
    return [
        Outcome(source, list(dict.fromkeys(f for one in countries for f in source.files(one))))
        for source in sources
    ]


def fetch(
    outcomes: Sequence[Outcome], *, again: bool = False, on_progress: OnProgress | None = None
) -> None:
    """Files that are there and sound are kept, unless they are wanted `again`.

    Each host has a thread, so that the waits for those that do not answer overlap.
    """
    download.mirror()
    _check_folder()
    by_host: dict[str, list[tuple[Outcome, Remote]]] = {}
    for outcome in outcomes:
        for remote in outcome.files:
            host = urllib.parse.urlsplit(remote.url).netloc
            by_host.setdefault(host, []).append((outcome, remote))
    tally = _Tally(sum(map(len, by_host.values())), on_progress)
    interruptions.reach_waits()
    with ThreadPoolExecutor(max(len(by_host), 1)) as pool:
        try:
            for task in [pool.submit(_from_host, its, again, tally) for its in by_host.values()]:
                task.result()
        finally:
            tally.is_stopped = True


class _Tally:
    def __init__(self, total: int, on_progress: OnProgress | None) -> None:
        self.is_stopped = False
        self._total, self._on_progress = total, on_progress
        self._files = self._bytes = 0
        self._lock = threading.Lock()

    def add(self, received: int, files: int = 0) -> None:
        if self.is_stopped:
            raise _StoppedError
        with self._lock:
            self._files += files
            self._bytes += received
            if self._on_progress:
                self._on_progress(self._files, self._total, self._bytes)


def _from_host(wanted: Sequence[tuple[Outcome, Remote]], again: bool, tally: _Tally) -> None:
    downloader, silence = Downloader(tally.add), None
    try:
        for outcome, remote in wanted:
            if again or not _is_sound(outcome.source, remote):
                try:
                    if silence:
                        raise silence
                    path = store.path_of(outcome.source, remote)
                    downloader.download(remote, path, outcome.source.patience)
                    outcome.downloaded.append(remote)
                except DownloadError as error:
                    outcome.failures[remote] = error
                    silence = error if isinstance(error, UnreachableError) else None
            tally.add(0, files=1)
    finally:
        downloader.close()


def _is_sound(source: Source, remote: Remote) -> bool:
    try:
        download.verify(remote, store.path_of(source, remote))
    except (DownloadError, OSError):
        return False
    return True


def _check_folder() -> None:
    try:
        files.check_destination(store.folder() / "file", overwrite=True)
    except InputError:
        raise InputError(
            "fetched data cannot be written here",
            "Set POPULACE_DATA to a folder that you can write to.",
            file=store.folder(),
        ) from None
