"""A process that times one build, and is suspended between its turns."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from benchmarks.speed.against.builds import ROOT


class JobFailed(Exception):
    def __init__(self, worker: "Worker", message: str) -> None:
        super().__init__(message)
        self.worker = worker


class Worker:
    def __init__(self, package: Path, process: subprocess.Popen[str], errors: IO[str]) -> None:
        self.package, self._process, self._errors = package, process, errors
        self.jobs: list[str] = self._reply()

    def turn(self, job: str) -> float:
        """The median time of a few calls, or of one long one."""
        self._process.send_signal(signal.SIGCONT)
        print(json.dumps(job), file=self._process.stdin, flush=True)
        reply = self._reply()
        if isinstance(reply, str):
            raise JobFailed(self, reply)
        return float(reply)

    def _reply(self) -> Any:
        assert self._process.stdout
        line = self._process.stdout.readline()
        if not line:
            status = self._process.wait()
            self._errors.seek(0)
            sys.exit(f"{self._errors.read()}The worker for {self.package} ended with {status}.")
        # Idle OpenMP and BLAS threads spin. A passive wait policy would stop that too, but would
        # change the times of the short calls.
        self._process.send_signal(signal.SIGSTOP)
        os.waitpid(self._process.pid, os.WUNTRACED)
        return json.loads(line)


@contextlib.contextmanager
def started(package: Path) -> Iterator[Worker]:
    command = [sys.executable, "-m", "benchmarks.speed.against.serve", str(package)]
    pipe = subprocess.PIPE
    # Errors go to a file, because long calls would draw their progress on a terminal.
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(
            command, cwd=ROOT, stdin=pipe, stdout=pipe, stderr=errors, text=True
        ) as process,
    ):
        try:
            yield Worker(package, process, errors)
        finally:
            process.kill()  # a suspended process would never see its input close
