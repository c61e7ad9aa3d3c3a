"""joblib's Dask backend, with two gaps closed. Importing it loads `distributed`."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from joblib._dask import DaskDistributedBackend


class Backend(DaskDistributedBackend):
    def effective_n_jobs(self, n_jobs: int) -> int:
        # Told that the cluster has one thread, joblib would do the work in this process.
        return max(2, sum(self.client.nthreads().values()))

    def submit(self, func: Any, callback: Callable[[Any], None]) -> Future[Any]:
        # joblib's backend does not call back for a task that the scheduler gives up, such as
        # one that kills every worker it meets, and the caller would wait for ever.
        def report_failure(done: Future[Any]) -> None:
            if error := done.exception():
                callback(error)

        future = super().submit(func, callback)
        future.add_done_callback(report_failure)
        return future
