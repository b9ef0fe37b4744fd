"""Spreading tasks over a Dask cluster, with what they share sent once to each worker."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any

from netspread.errors import NetspreadError
from netspread.runtime.threads import Bar

_CONNECT_SECONDS = 10


class Cluster:
    """A cluster whose workers each hold some shared data. Get one from `sharing`."""

    def __init__(self, client: Any, parcel: str) -> None:
        self._client, self._parcel = client, parcel

    @property
    def threads(self) -> int:
        return sum(self._client.nthreads().values())

    def map(
        self, task: Callable[..., Any], items: Sequence[Any], label: str, progress: bool | None
    ) -> Iterator[tuple[Any, Any]]:
        """Each item with ``task(shared, item)``, in the order that they finish.

        Dask repeats the tasks of a worker that is lost, so `task` must depend on nothing else.
        """
        from netspread.runtime.parcels import run_task

        distributed = _distributed()
        prefix = f"netspread-{secrets.token_hex(8)}"
        pending = {
            self._client.submit(run_task, self._parcel, task, item, key=(prefix, place)): item
            for place, item in enumerate(items)
        }
        bar = Bar(label, len(items), progress)
        try:
            for future in distributed.as_completed(pending, loop=self._client.loop):
                yield pending[future], future.result()
                del pending[future]
                future.release()
                bar.advance(1)
        except distributed.KilledWorker as error:
            raise NetspreadError(
                "The same task was lost with several workers in turn. They may be short of "
                "memory: give each more, or fewer threads."
            ) from error
        except CancelledError as error:
            raise NetspreadError("The cluster dropped the work, or was shut down.") from error
        finally:
            bar.close()
            for future in pending:
                future.release()


@contextmanager
def sharing(client: Any, shared: Any) -> Iterator[Cluster]:
    """Keep `shared` on every worker, those that join or restart too, until the block ends."""
    check_executor(client)
    from netspread.runtime.parcels import Parcel, Sweeper

    name = f"netspread-{secrets.token_hex(8)}@{client.id}"
    try:
        client.register_plugin(Sweeper())
        client.register_plugin(Parcel(shared), name=name)
        yield Cluster(client, name)
    except ModuleNotFoundError as error:
        raise NetspreadError(
            f"The cluster lacks {error.name}. Install netspread on its scheduler and workers."
        ) from error
    finally:
        # A cluster that has gone away holds nothing, and must not hide the first error.
        with suppress(Exception):
            if client.status == "running":
                client.unregister_worker_plugin(name)


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at `address`, or None if there is no address."""
    if address is None:
        yield None
        return
    distributed = _distributed()
    try:
        if not address.strip():
            raise ValueError("the address is empty")
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise NetspreadError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). Give the address that "
            "`dask scheduler` printed, in the form tcp://HOST:PORT."
        ) from None
    with client:
        yield client


def check_executor(executor: Any) -> None:
    """Refuse what is neither None nor a working client."""
    if executor is None:
        return
    if not isinstance(executor, _distributed().Client):
        raise NetspreadError(
            f"executor must be a Dask client, as in distributed.Client(address), not a "
            f"{type(executor).__name__}. For threads, leave it out and set workers."
        )
    if executor.asynchronous or executor.status != "running":
        raise NetspreadError("The Dask client is closed or asynchronous. Open an ordinary one.")


def _distributed() -> ModuleType:
    try:
        import distributed
    except ImportError:
        raise NetspreadError(
            "Running on a cluster needs Dask. Install it with: pip install 'netspread[dask]'"
        ) from None
    return distributed
