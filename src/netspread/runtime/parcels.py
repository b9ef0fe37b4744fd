"""The side of a cluster's work that lives on its workers and its scheduler.

Shared data travels as a worker plugin. Scattered data would be lost with the worker that holds it,
and dropped from others whenever they are idle; a plugin reaches each worker once, and stays.
"""

import io
import pickle
import threading
from collections.abc import Callable
from typing import Any

import cloudpickle
from distributed import SchedulerPlugin, WorkerPlugin, get_worker

from netspread._version import __version__
from netspread.errors import NetspreadError
from netspread.runtime.threads import abandoned_on

_LOCK = type(threading.Lock())


class Parcel(WorkerPlugin):
    """Data for all tasks of one call. It stays packed until one needs it."""

    def __init__(self, shared: Any) -> None:
        packed = io.BytesIO()
        # Protocol 5 keeps arrays read-only, so workers need the same compiled kernels as threads.
        _Pickler(packed, protocol=5).dump(shared)
        self._packed: bytes | None = packed.getvalue()
        self._version = __version__

    def setup(self, worker: Any) -> None:
        self._lock = threading.Lock()
        self.withdrawn = threading.Event()

    def teardown(self, worker: Any) -> None:
        self.withdrawn.set()

    def open(self) -> Any:
        if self._version != __version__:
            raise NetspreadError(
                f"A worker has netspread {__version__}, not {self._version}, so its runs could "
                "differ. Install the same release everywhere."
            )
        with self._lock:
            if self._packed is not None:
                self._shared, self._packed = pickle.loads(self._packed), None
        return self._shared


class Sweeper(SchedulerPlugin):
    """Frees the parcels of a client that was killed before it could."""

    name = "netspread-sweeper"
    idempotent = True

    def remove_client(self, scheduler: Any, client: str) -> None:
        for name in list(scheduler.worker_plugins):
            if name.startswith("netspread-") and name.endswith(f"@{client}"):
                scheduler.loop.add_callback(scheduler.unregister_worker_plugin, None, name)


def run_task(name: str, task: Callable[..., Any], item: Any) -> Any:
    parcel = get_worker().plugins.get(name)
    if not isinstance(parcel, Parcel):
        raise NetspreadError("A worker did not get the network. Check that it has netspread.")
    with abandoned_on(parcel.withdrawn):
        return task(parcel.open(), item)


class _Pickler(cloudpickle.Pickler):
    """Engines guard the tables that they build late with locks; each worker gets new ones."""

    def reducer_override(self, value: Any) -> Any:
        return (_new_lock, ()) if isinstance(value, _LOCK) else super().reducer_override(value)


def _new_lock() -> Any:
    return threading.Lock()
