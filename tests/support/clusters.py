"""A Dask cluster of real processes, on this machine's loopback."""

import contextlib
import socket
import subprocess
import sys
import time
from typing import NamedTuple

_LOCAL = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
_HIDDEN = "import sys; sys.modules['chargesheet'] = None; "


class Cluster(NamedTuple):
    address: str
    scheduler: subprocess.Popen
    workers: list
    client: object

    def wait_until_busy(self, is_running):
        def busy(dask_scheduler):
            return any(worker.name == "w0" and worker.processing for worker in dask_scheduler.workers.values())

        while not self.client.run_on_scheduler(busy):
            assert is_running(), "the run ended before the cluster was busy"
            time.sleep(0.05)


@contextlib.contextmanager
def cluster(workers, lacking="", environment=None):
    """`lacking` is "worker" or "scheduler", which then cannot import the package."""
    from distributed import Client

    def start(kind, *arguments):
        code = f"{_HIDDEN * (kind == lacking)}from distributed.cli.dask_{kind} import main; main()"
        return subprocess.Popen(
            [sys.executable, "-c", code, *arguments, *_LOCAL], stderr=subprocess.DEVNULL, env=environment
        )

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, processes = f"tcp://127.0.0.1:{port}", [start("scheduler", "--port", str(port))]
    processes += [start("worker", address, f"--name=w{n}", "--nthreads=1", "--no-nanny") for n in range(workers)]
    try:
        client = Client(address, timeout=60, set_as_default=False)
        if workers:
            client.wait_for_workers(workers, timeout=60)
        with client:
            yield Cluster(address, processes[0], processes[1:], client)
    finally:
        for process in processes:
            process.kill()
            process.wait()
