"""Runs on the workers of a Dask scheduler, which share no disk with this machine."""

import contextlib
import importlib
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
        order = Order(function, scenario)
        return self._client.submit(_carry_out, order, self._inputs[paths], VERSION, pure=False)


class Order:
    """Keeps Dask from looking for its own objects inside a task."""

    def __init__(self, function: Callable[[Scenario], Any], scenario: Scenario) -> None:
        self.function, self.scenario = function, scenario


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
    def version() -> str:  # Sent whole, so that it also runs where there is no Populace.
        try:
            return str(__import__("populace").__version__)
        except ImportError:
            return "none"

    for worker, found in client.run(version, on_error="ignore").items():
        if found != VERSION:
            raise _other_version(f"the worker {worker}", found, VERSION)


def _other_version(worker: str, found: str, wanted: str) -> InputError:
    return InputError(
        f"{worker} has Populace {found}, and this machine {wanted}",
        f"Install version {wanted} on every worker.",
        place="--scheduler",
    )


def _carry_out(order: Order, inputs: input_transfer.PackedInputs, version: str) -> Any:
    if version != VERSION:
        raise _other_version("a worker", VERSION, version)
    try:
        return order.function(inputs.unpack(order.scenario))
    except InputError as error:
        cause, remedy, file = (
            inputs.as_at_home(str(text or "")) for text in (error.cause, error.remedy, error.file)
        )
        raise InputError(cause, remedy, file=file, place=error.place) from None
