"""Hand runs to Dask in batches, with only a few under way at a time, so that memory does not grow with the sweep."""

from __future__ import annotations

import itertools
import logging
import pickle
import pkgutil
import queue
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask
import numpy as np
from dask.system import CPU_COUNT
from distributed import Client, Future, KilledWorker, LocalCluster
from distributed.comm import get_address_host_port

from pybridge.errors import InputError, PybridgeWarning, SimulationError
from pybridge.versions import VERSION
from pybridge.workflows.sweeps import runner_pool
from pybridge.workflows.sweeps.bundle import SweepBundle
from pybridge.workflows.sweeps.measure import Row

BATCH_SECONDS = 1.0  # long beside Dask's cost for a task, and short enough to lose
LARGEST_BATCH = 32
CONNECT_SECONDS = 10
LOOPBACK = "127.0.0.1"
QUIET = {  # the local scheduler and its worker share this process with the user
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.low-level-log-length": 10,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}

Finished = list[tuple[Row, np.ndarray | None]]


@contextmanager
def connect(scheduler: str | None, workers: int | None, runs: int) -> Iterator[Client]:
    """The local cluster is one Dask worker in this process, each thread of which drives a process."""
    with ExitStack() as stack:
        log = logging.getLogger("distributed")  # what matters in it is raised as an error
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        if scheduler is not None:
            client = stack.enter_context(_remote(scheduler))
            _check_installations(client)
        else:
            stack.enter_context(dask.config.set(QUIET))
            cluster = LocalCluster(
                n_workers=1,
                threads_per_worker=min(workers or CPU_COUNT, runs),
                processes=False,
                protocol="tcp://",
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:0",  # Dask always opens these two ports, but they serve nothing
                worker_dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
        yield client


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


def _count_threads(client: Client, before: int | None) -> int:
    if not (threads := sum(_reach(client.nthreads).values())) and before != 0:
        text = "The scheduler has no workers, so the sweep waits. Start some with `dask worker ADDRESS`."
        warnings.warn(text, PybridgeWarning, stacklevel=2)
    return threads


def distribute(
    client: Client,
    bundle: SweepBundle,
    requests: Iterator[tuple[int, dict[str, Any]]],
    count: int,
    take: Callable[[Finished], None],
) -> None:
    """Make `count` runs, each a number and its changes, and give their rows and outlines to `take` as they end."""
    token, under_way, done = uuid.uuid4().hex, dict[Future, list[int]](), queue.SimpleQueue[Future]()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # as a task, it outlives the workers that hold it
        pool = client.submit(runner_pool.RunnerPool, token, VERSION, pickle.dumps(bundle), key=f"runner_pool-{token}")
    started = counted = time.monotonic()
    ended, threads = 0, _count_threads(client, None)
    try:
        while ended < count:
            if (now := time.monotonic()) - counted > 2 * BATCH_SECONDS:  # workers come and go
                threads, counted = _count_threads(client, threads), now
            size = min(BATCH_SECONDS * ended / (threads * (now - started) or 1), (count - ended) / (4 * threads or 1))
            while len(under_way) < 2 * threads:
                if not (batch := list(itertools.islice(requests, int(np.clip(size, 1, LARGEST_BATCH))))):
                    break
                future = _reach(
                    client.submit, runner_pool.work, pool, [pickle.dumps(each) for each in batch], pure=False
                )
                under_way[future] = [run for run, _ in batch]
                future.add_done_callback(done.put)
            try:
                future = done.get(timeout=2 * BATCH_SECONDS)
            except queue.Empty:
                continue
            take(finished := _finished(future, under_way.pop(future)))
            future.release()
            ended += len(finished)
    finally:
        if client.status == "running":
            with suppress(Exception):  # must not hide why the sweep ended; Dask releases the pools in any case
                client.cancel([pool, *under_way])
                client.run(runner_pool.close, token, callback_timeout=2 * runner_pool.PATIENCE)


def _reach(call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    try:
        return call(*arguments, **options)
    except KilledWorker:
        raise
    except Exception as error:
        raise SimulationError(f"The cluster failed: {type(error).__name__}: {str(error).rstrip('.')}.") from error


def _finished(future: Future, runs: list[int]) -> Finished:
    try:
        answers = _reach(future.result)
    except KilledWorker:
        return [(Row(run, error="The workers that took this run died."), None) for run in runs]
    return [
        pickle.loads(answer)
        if isinstance(answer, bytes)
        else (Row(run, error=f"The process that prepared this run ended with the exit code {answer}."), None)
        for run, answer in zip(runs, answers, strict=True)
    ]
