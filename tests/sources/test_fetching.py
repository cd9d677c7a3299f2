"""Downloads, against a folder and a server on loopback."""

import hashlib
import http.server
import socket
import threading

import pytest

import populace
from populace.errors import InputError
from populace.results.provenance import Provenance
from populace.sources import catalog, download, store
from populace.sources.countries import find_country
from populace.sources.source import Remote, Source, has_columns

TABLE = b"country,value\nAUT,1\n"
AUSTRIA = find_country("Austria")


def source(name, topic="society", *, sha256=None, patience=10):
    url = f"https://{name}.invalid/data/table.csv"
    remote = Remote("table.csv", url, sha256, has_columns("country", "value"))
    return Source(
        name=name, topic=topic, title=name, credit=name, files=lambda _: [remote], patience=patience
    )


PINNED = source("pinned", "demography", sha256=hashlib.sha256(TABLE).hexdigest())
LOOSE = source("loose")


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        answers = self.server.answers.get(self.path.split("/")[-3].removesuffix(".invalid"), [])
        status, body, *claimed = answers.pop(0) if answers else (200, TABLE)
        self.send_response(status)
        self.send_header("Content-Length", str(claimed[0] if claimed else len(body)))
        self.end_headers()
        self.wfile.write(body)

    def do_CONNECT(self):
        self.server.asked.append(self.path)
        self.send_error(403)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as started:
        started.asked, started.answers = [], {}
        started.address = f"http://127.0.0.1:{started.server_port}"
        threading.Thread(target=started.serve_forever, args=[0.01], daemon=True).start()
        for variable in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
            monkeypatch.delenv(variable, raising=False)
            monkeypatch.delenv(variable.upper(), raising=False)
        monkeypatch.setenv("POPULACE_MIRROR", started.address)
        monkeypatch.setenv("POPULACE_DATA", str(tmp_path / "data"))
        monkeypatch.setattr(catalog, "SOURCES", (PINNED, LOOSE))
        monkeypatch.setattr(download, "PAUSES", (0, 0))
        yield started
        started.shutdown()


def stored():
    return sorted(path.parent.name for path in store.folder().rglob("*") if path.is_file())


def test_files_are_fetched_once_and_runs_record_them(server):
    seen = []
    first = populace.fetch(["Austria", "Kenya"], on_progress=lambda *counts: seen.append(counts))
    assert first["status"].to_list() == ["fetched"] * 2
    assert seen[-1] == (2, 2, 2 * len(TABLE))
    assert populace.fetch("all")["status"].to_list() == ["already there"] * 2
    assert sorted(server.asked) == [f"/{n}.invalid/data/table.csv" for n in ("loose", "pinned")]
    provenance = Provenance()
    assert store.use(PINNED, AUSTRIA, "auto", provenance)["table.csv"].read_bytes() == TABLE
    assert (list(provenance.files), provenance.credits) == (["pinned/table.csv"], ["pinned"])
    assert store.use(PINNED, AUSTRIA, "offline", provenance) is None


def test_a_run_that_is_pinned_to_what_is_missing_says_how_to_get_it(server):
    populace.fetch("Austria", only="society")
    assert store.use(PINNED, AUSTRIA, "auto", Provenance()) is None
    with pytest.raises(InputError, match="populace fetch Austria --only demography"):
        store.use(PINNED, AUSTRIA, "fetched", Provenance())


@pytest.mark.parametrize("trouble", [(503, b""), (429, b""), (200, TABLE[:16], len(TABLE))])
def test_passing_trouble_is_retried(server, trouble):
    server.answers["loose"] = [trouble, trouble]
    assert populace.fetch("Austria", only="society")["status"].item() == "fetched"
    assert store.use(LOOSE, AUSTRIA, "auto", Provenance())["table.csv"].read_bytes() == TABLE


@pytest.mark.parametrize(
    ("name", "answer", "problem"),
    [
        ("loose", (404, b""), "answered 404"),
        ("loose", (500, b""), "answered 500"),
        ("loose", (200, b""), "empty"),
        ("loose", (200, TABLE[:16], len(TABLE)), "broke off"),
        ("loose", (200, b"\n<!DOCTYPE html><title>Sign in</title>"), "a web page"),
        ("loose", (200, b"country,amount\nAUT,1\n"), "layout has changed: it has no column 'val"),
        ("pinned", (200, TABLE + b"KEN,2\n"), "SHA-256"),
    ],
)
def test_a_source_that_fails_leaves_nothing_and_stops_no_other(server, name, answer, problem):
    server.answers[name] = [answer] * 3
    outcomes = populace.fetch("Austria")
    assert problem in outcomes.filter(source=name, status="failed")["problem"].item()
    assert stored() == sorted({"loose", "pinned"} - {name})


def test_a_failed_download_keeps_the_earlier_file(server):
    populace.fetch("Austria")
    server.answers["loose"] = [(200, b"<html>")]
    assert populace.fetch("Austria", overwrite=True)["status"].to_list() == ["fetched", "failed"]
    assert store.use(LOOSE, AUSTRIA, "auto", Provenance())["table.csv"].read_bytes() == TABLE


def test_a_damaged_file_is_refused_by_runs_and_mended_by_a_fetch(server):
    populace.fetch("Austria")
    store.use(PINNED, AUSTRIA, "auto", Provenance())["table.csv"].write_bytes(TABLE[:-2])
    with pytest.raises(InputError, match="has changed since it was fetched"):
        store.use(PINNED, AUSTRIA, "auto", Provenance())
    assert populace.fetch("Austria")["status"].to_list() == ["fetched", "already there"]


def test_a_proxy_is_used_and_its_password_never_shown(server, monkeypatch):
    monkeypatch.setenv("POPULACE_MIRROR", server.address.replace("http", "https"))
    monkeypatch.setenv("HTTPS_PROXY", server.address.replace("//", "//someone:secret@"))
    problem = populace.fetch("Austria", only="society")["problem"].item()
    assert server.asked == [server.address.removeprefix("http://")]
    assert problem == "the proxy gave no connection to 127.0.0.1"


def test_a_host_that_stays_silent_is_given_up_at_its_first_file(server, monkeypatch):
    monkeypatch.setattr(catalog, "SOURCES", [source("loose", patience=0.05)] * 3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("POPULACE_MIRROR", f"http://127.0.0.1:{silent.getsockname()[1]}")
        assert populace.fetch("Austria")["status"].to_list() == ["unreachable"] * 3
        silent.setblocking(False)
        silent.accept()[0].close()
        with pytest.raises(BlockingIOError):
            silent.accept()


def test_without_a_network_the_command_says_how_to_use_a_mirror(server, monkeypatch, command):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("POPULACE_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        done = command("fetch", "Austria", "--only", "demography")
    assert done.returncode == 1
    assert "127.0.0.1 cannot be reached" in done.stdout
    assert "POPULACE_MIRROR" in done.stderr
    assert stored() == []


def test_a_folder_serves_as_a_mirror(server, tmp_path, monkeypatch):
    (tmp_path / "mirror/loose.invalid/data").mkdir(parents=True)
    (tmp_path / "mirror/loose.invalid/data/table.csv").write_bytes(TABLE)
    monkeypatch.setenv("POPULACE_MIRROR", str(tmp_path / "mirror"))
    assert populace.fetch("Austria")["problem"].to_list() == [
        "table.csv: the mirror has no pinned.invalid/data/table.csv",
        None,
    ]
    monkeypatch.setenv("POPULACE_MIRROR", str(tmp_path / "mistyped"))
    with pytest.raises(InputError, match="neither a folder nor"):
        populace.fetch("Austria")
