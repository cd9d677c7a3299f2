"""Runs on the workers of a Dask scheduler, which share no disk with this machine."""

import contextlib
import importlib
import pkgutil
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from populace.errors import InputError, how_to_install
from populace.execution import input_transfer
from populace.scenario.schema import Scenario
from populace.version import VERSION

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_LOOKS = 5


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._inputs: dict[tuple[Path, ...], Any] = {}
        self._counted = -float("inf"), 0

    def count(self) -> int:
        """The workers' threads. Workers come and go, and without any, tasks wait."""
        if time.monotonic() > self._counted[0] + _SECONDS_BETWEEN_LOOKS:
            self._counted = time.monotonic(), sum(self._client.nthreads().values())
        return max(self._counted[1], 1)

    def submit(self, function: Callable[[Scenario], Any], scenario: Scenario) -> Any:
        paths = input_transfer.paths_of(scenario)
        if paths not in self._inputs:
            # As the result of a task, and unlike scattered data, it outlives any one worker.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                packed = input_transfer.pack(scenario)
                self._inputs[paths] = self._client.submit(
                    input_transfer.PackedInputs, packed, pure=False
                )
        order = input_transfer.portable((function, input_transfer.relocatable(scenario)))
        future = self._client.submit(_carry_out, order, self._inputs[paths], _here(), pure=False)
        return _Answer(future)


class _Answer:
    def __init__(self, future: Any) -> None:
        self._future = future

    def result(self) -> Any:
        return input_transfer.restored(self._future.result())


@contextlib.contextmanager
def connect(address: str) -> Iterator[Cluster]:
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise InputError(
            "a cluster needs Dask, which is not installed",
            how_to_install("dask[distributed]"),
            place="--scheduler",
        ) from None
    try:
        with warnings.catch_warnings():
            # Those that matter are refused below.
            warnings.filterwarnings("ignore", r"(?s)Mismatched versions.*\| python ")
            client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(
            f"no Dask scheduler answers at {address}",
            "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786.",
            place="--scheduler",
        ) from None
    lost = distributed.KilledWorker, distributed.CancelledError, distributed.comm.CommClosedError
    with client:
        _check_workers(client)
        try:
            yield Cluster(client)
        except lost as error:
            raise OSError(
                f"the cluster lost a run ({error}). Give the command again, with --shards if "
                "memory was short, and it goes on from its last checkpoint."
            ) from None


def _check_workers(client: Any) -> None:
    """Sends only names. Another version of Python would crash on a function of ours."""
    found, wanted = client.get_versions(), _here()
    machines = {"the scheduler": found["scheduler"]}
    machines |= {f"the worker {address}": its for address, its in found["workers"].items()}
    for machine, versions in machines.items():
        python = ".".join(versions["host"]["python"].split(".")[:2])
        _check_version(machine, "Python", python, wanted["Python"])
    answers = client.run(pkgutil.resolve_name, "populace.version:VERSION", on_error="return")
    for address, version in answers.items():
        if isinstance(version, str | ImportError):  # Otherwise the worker has just left.
            named = version if isinstance(version, str) else "none"
            _check_version(f"the worker {address}", "Populace", named, wanted["Populace"])


def _here() -> dict[str, str]:
    return {"Python": "{}.{}".format(*sys.version_info), "Populace": VERSION}


def _check_version(machine: str, program: str, found: str, wanted: str) -> None:
    if found != wanted:
        raise InputError(
            f"{machine} has {program} {found}, and this machine {wanted}",
            f"Use {program} {wanted} on the whole cluster, or its version here.",
            place="--scheduler",
        )


def _carry_out(order: bytes, inputs: input_transfer.PackedInputs, wanted: dict[str, str]) -> bytes:
    """The order stays packed until a worker that joined later has been checked too."""
    for program, found in _here().items():
        _check_version("a worker", program, found, wanted[program])
    function, scenario = input_transfer.restored(order)
    try:
        return input_transfer.portable(function(inputs.unpack(scenario)))
    except InputError as error:
        cause, remedy, file = (
            inputs.as_at_home(str(text or "")) for text in (error.cause, error.remedy, error.file)
        )
        raise InputError(cause, remedy, file=file, place=error.place) from None
