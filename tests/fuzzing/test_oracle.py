"""The fuzzer notices each kind of fault, and keeps a reader inside its folder."""

import os
import signal
import socket
import warnings

import pytest

from fuzzing import cases
from fuzzing.oracle import judge
from fuzzing.targets import TARGETS
from populace.errors import InputError


def refuse(_):
    raise InputError("this is wrong", "Correct it.")


def spin(_):
    while True:
        pass


@pytest.mark.parametrize(
    ("read", "outcome", "kind"),
    [
        (lambda folder: (folder / "a").read_bytes(), "read", ""),
        (refuse, "refused", ""),
        (lambda folder: int((folder / "a").read_bytes()), "finding", "ValueError"),
        (lambda _: warnings.warn("odd", stacklevel=1), "finding", "UserWarning"),
        (lambda _: os.write(2, b"panicked"), "finding", "output on standard error"),
        (lambda _: socket.socket(), "finding", "Forbidden"),
    ],
)
def test_verdicts(read, outcome, kind):
    verdict = judge(read, {"a": b"text"})
    assert verdict.outcome == outcome
    assert verdict.kind.startswith(kind)


if hasattr(signal, "setitimer"):

    def test_a_reader_that_never_ends():
        assert judge(spin, {}, seconds=0.05).kind.startswith("Timeout")


def test_nothing_is_written_outside(tmp_path):
    assert judge(lambda _: (tmp_path / "a").write_text("a"), {}).outcome == "finding"
    assert not (tmp_path / "a").exists()


@pytest.mark.parametrize(
    ("target", "name", "text"),
    [
        ("scenarios", "scenario.toml", "extends = '{}/base.toml'"),
        ("assembly", "scenario.toml", "start = 2020\nend = 2021\ndemography.data = '{}'"),
        ("stride-runs", "run.xml", "<run><population_file>{}/base.toml</population_file></run>"),
    ],
)
def test_a_case_that_names_a_file_outside_is_stopped(tmp_path, target, name, text):
    cases.write({"base.toml": b"start = 2020"}, tmp_path)
    assert judge(TARGETS[target].read, {name: text.format(tmp_path).encode()}).outcome == "stopped"
