"""Runs on the workers of a Dask cluster."""

from __future__ import annotations

import logging
import pkgutil
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.comm import get_address_host_port

from pybridge.errors import InputError, PybridgeWarning, SimulationError
from pybridge.versions import VERSION
from pybridge.workflows.sweeps import runner_pool

CONNECT_SECONDS = 10


class Cluster:
    def __init__(self, client: Client, pool: Future) -> None:
        self._client, self._pool, self._threads = client, pool, -1

    def count_threads(self) -> int:
        if not (threads := sum(_reach(self._client.nthreads).values())) and self._threads:
            text = "The scheduler has no workers, so the sweep waits. Start some with `dask worker ADDRESS`."
            warnings.warn(text, PybridgeWarning, stacklevel=2)
        self._threads = threads
        return threads

    def submit(self, requests: Sequence[bytes]) -> Future:
        return _reach(self._client.submit, runner_pool.work, self._pool, requests, pure=False)

    def answers(self, future: Future) -> list[bytes | int] | None:
        """None if the workers that took these runs died."""
        try:
            return _reach(future.result)
        except KilledWorker:
            return None
        finally:
            future.release()


@contextmanager
def connect(address: str, bundle: bytes) -> Iterator[Cluster]:
    with ExitStack() as stack:
        log = logging.getLogger("distributed")  # what matters in it is raised as an error
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        client, token = stack.enter_context(_remote(address)), uuid.uuid4().hex
        _check_installations(client)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # as a task, it outlives the workers that hold it
            pool = client.submit(runner_pool.RunnerPool, token, VERSION, bundle, key=f"runner-pool-{token}")
        try:
            yield Cluster(client, pool)
        finally:
            if client.status == "running":
                with suppress(Exception):  # must not hide why the sweep ended; Dask releases the pools in any case
                    client.cancel([pool])
                    client.run(runner_pool.close, token, callback_timeout=2 * runner_pool.PATIENCE)


def _remote(address: str) -> Client:
    try:
        if not all(get_address_host_port(address)):  # a client with no address would start a cluster
            raise ValueError("it names no host or no port")
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at '{address}': {str(error).rstrip('.')}. Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None


def _check_installations(client: Client) -> None:
    """Asked through the standard library, which is there even where pybridge is not."""
    question = pkgutil.resolve_name, "pybridge.versions:VERSION"
    workers = _reach(client.run, *question, on_error="return")
    try:
        scheduler = client.run_on_scheduler(*question)
    except ImportError as error:
        scheduler = error
    for name, version in {"The scheduler": scheduler, **workers}.items():
        if version != VERSION and not isinstance(version, OSError):  # a worker may just have left
            has = f"pybridge {version}" if isinstance(version, str) else "no pybridge"
            raise InputError(f"{name} has {has}. Install pybridge-grid {VERSION} on the scheduler and on all workers.")


def _reach(call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    try:
        return call(*arguments, **options)
    except KilledWorker:
        raise
    except Exception as error:
        raise SimulationError(f"The cluster failed: {type(error).__name__}: {str(error).rstrip('.')}.") from error
