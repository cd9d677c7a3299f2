"""Starting and stopping the explorer."""

import contextlib
import os
import secrets
import socket
import tempfile
import threading
import time
import webbrowser
from collections.abc import Iterator
from pathlib import Path

from populace.errors import InputError
from populace.explorer.folder import Folder
from populace.explorer.jobs import Jobs
from populace.report import library

_MOST_CONNECTIONS = 32


def explore(
    *, folder: str | os.PathLike[str] = "explorer", port: int = 0, browser: bool = True
) -> None:
    """Serve the explorer on this machine until Ctrl-C. Port 0 is any free one.

    It offers the scenarios and data folders in `folder`, saves there, and reads no other.
    """
    with serving(Path(folder), port) as address, contextlib.ExitStack() as stack:
        print(f"The explorer is at {address}", flush=True)
        print(f"Its folder is {Path(folder).resolve()}. Stop it with Ctrl-C.", flush=True)
        if browser:
            _open(address, Path(stack.enter_context(tempfile.TemporaryDirectory("", ".", folder))))
        with contextlib.suppress(KeyboardInterrupt):
            while True:
                time.sleep(1)


@contextlib.contextmanager
def serving(path: Path, port: int) -> Iterator[str]:
    """Gives the address, with its token."""
    import uvicorn

    from populace.explorer import guard, routes

    if path.exists() and not path.is_dir():
        raise InputError("this is not a folder", "Name another with --folder.", file=path)
    try:
        listener = socket.create_server((guard.LOOPBACK, port))
    except (OSError, OverflowError) as error:
        raise InputError(f"port {port} cannot be used ({error})", "Try --port 0.") from None
    with listener:
        path.mkdir(parents=True, exist_ok=True)
        library.prepare()
        folder, port, token = Folder(path), listener.getsockname()[1], secrets.token_urlsafe(24)
        jobs = Jobs(folder.path)
        server = uvicorn.Server(
            uvicorn.Config(
                guard.Guard(routes.application(folder, jobs), port=port, token=token),
                http="h11",
                ws="none",
                lifespan="off",
                log_config=None,
                access_log=False,
                proxy_headers=False,
                limit_concurrency=_MOST_CONNECTIONS,
                timeout_graceful_shutdown=2,
            )
        )
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        try:
            yield f"http://{guard.LOOPBACK}:{port}/?token={token}"
        finally:
            jobs.close()
            server.should_exit = True
            thread.join()


def _open(address: str, private: Path) -> None:
    """By way of a file, since other users of this machine can read a browser's command line."""
    page = private.resolve() / "open.html"
    page.write_text(f'<meta http-equiv="refresh" content="0;url={address}">', encoding="utf-8")
    threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()
