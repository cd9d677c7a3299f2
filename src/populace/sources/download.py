"""One file from its publisher or a mirror, whole and checked or not at all."""

import os
import re
import shutil
import time
import urllib.parse
import urllib.request
from collections.abc import Callable
from pathlib import Path

import requests

from populace import files
from populace.errors import InputError
from populace.sources.source import Remote
from populace.version import VERSION

LARGEST_FILE = 2_000_000_000
PAUSES = (0.5, 2.0)
"""The seconds before each further attempt."""

_SECONDS_TO_CONNECT = 4
_CHUNK = 1 << 16
_PASSING = (408, 425, 429, 500, 502, 503, 504)
_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)", re.I)


class DownloadError(Exception):
    """Why a file could not be had, as the end of a sentence."""


class UnreachableError(DownloadError):
    """The host did not answer at all, so its other files need not be tried."""


class _PassingError(DownloadError):
    """Worth another attempt."""


def mirror() -> str | Path | None:
    """What stands for `https://`."""
    named = os.environ.get("POPULACE_MIRROR", "").strip()
    if not named or re.match("https?://", named, re.I):
        return named.rstrip("/") or None
    if named.startswith("file://"):
        named = urllib.request.url2pathname(urllib.parse.urlsplit(named).path)
    path = Path(named).expanduser()
    if not path.is_dir():
        raise InputError(
            f"{named} is neither a folder nor an http(s) address",
            "Name the folder or URL that has HOST/PATH below it, or unset it.",
            place="POPULACE_MIRROR",
        )
    return path


class Downloader:
    """For the files of one host. Proxies and certificates come from the usual variables."""

    def __init__(self, on_bytes: Callable[[int], object]) -> None:
        self._on_bytes = on_bytes
        self._mirror = mirror()
        self._session = requests.Session()
        self._session.headers["User-Agent"] = f"populace/{VERSION}"
        self._has_answered = False

    def close(self) -> None:
        self._session.close()

    def download(self, remote: Remote, path: Path, patience: float) -> None:
        below = remote.url.removeprefix("https://")
        with files.whole_file(path, overwrite=True) as draft:
            if isinstance(self._mirror, Path):
                shutil.copyfile(_in_folder(self._mirror, below), draft)
                self._on_bytes(draft.stat().st_size)
            else:
                url = f"{self._mirror}/{below}" if self._mirror else remote.url
                self._persist(url, draft, patience)
            verify(remote, draft)

    def _persist(self, url: str, draft: Path, patience: float) -> None:
        for pause in PAUSES:
            try:
                return self._request(url, draft, patience)
            except _PassingError:
                time.sleep(pause)
        return self._request(url, draft, patience)

    def _request(self, url: str, draft: Path, patience: float) -> None:
        try:
            timeout = (_SECONDS_TO_CONNECT, patience)
            with self._session.get(url, stream=True, timeout=timeout) as response:
                self._has_answered = True
                if (status := response.status_code) != 200:
                    kind = _PassingError if status in _PASSING else DownloadError
                    raise kind(f"the server answered {status} {response.reason}".rstrip())
                self._save(response, draft)
        except requests.RequestException as error:
            # Its text is left out, since it can hold a proxy's password.
            if self._has_answered:
                raise _PassingError("the connection broke off") from error
            raise UnreachableError(_why_unreachable(error, url)) from error

    def _save(self, response: requests.Response, draft: Path) -> None:
        with draft.open("wb") as file:
            for chunk in response.iter_content(_CHUNK):
                file.write(chunk)
                self._on_bytes(len(chunk))
                if file.tell() > LARGEST_FILE:
                    raise DownloadError(f"it is larger than {LARGEST_FILE:,} bytes")


def verify(remote: Remote, path: Path) -> None:
    with path.open("rb") as file:
        opening = file.read(1024)
    if not opening:
        raise DownloadError("it is empty")
    if _PAGE.match(opening):
        raise DownloadError("a web page came in its place, such as an error or a proxy's login")
    if remote.sha256 and files.checksum(path) != remote.sha256:
        raise DownloadError("its SHA-256 is not that of the published file")
    try:
        if remote.check:
            remote.check(path)
    except ValueError as error:
        cause = error.cause if isinstance(error, InputError) else error
        raise DownloadError(f"its layout has changed: {cause}") from error


def _in_folder(folder: Path, below: str) -> Path:
    """A query is part of the name, as wget saves it, or else is left out."""
    for name in (below, below.replace("?", "@"), below.partition("?")[0]):
        for path in (folder / name, folder / urllib.parse.unquote(name)):
            if os.access(path, os.F_OK) and path.is_file():
                return path
    raise DownloadError(f"the mirror has no {below}")


def _why_unreachable(error: requests.RequestException, url: str) -> str:
    try:
        host = urllib.parse.urlsplit(url).hostname
    except ValueError:
        host = None
    if isinstance(error, requests.exceptions.SSLError):
        return f"the certificate of {host} is not trusted (see REQUESTS_CA_BUNDLE)"
    if isinstance(error, requests.exceptions.ProxyError):
        return f"the proxy gave no connection to {host}"
    return f"{host or 'the mirror'} cannot be reached"
