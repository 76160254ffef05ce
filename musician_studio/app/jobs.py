"""A queue of slow work, run one job at a time in a process that is kept warm."""

from __future__ import annotations

import itertools
import multiprocessing.connection
import queue
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from musician_studio.app import worker
from musician_studio.app.worker import Job

PATIENCE_MS = 700  # how long a cancelled job has to stop by itself before its process is ended
DIED = (
    "The work stopped unexpectedly, perhaps for lack of memory. "
    "Nothing was lost: try again, or use a shorter recording."
)
_numbers = itertools.count()


@dataclass(eq=False)
class Task:
    """A job, and what to do about its outcome. The callbacks run in the window's thread.

    `make_job` is called when its turn comes, so it sees what earlier tasks have done. A task
    replaces any earlier one with the same `key`. One with no `title` shows no progress. `ended`
    is called last, whatever the outcome, once the worker has let go of the job.
    """

    make_job: Callable[[], Job]
    done: Callable[[Any], object]
    title: str = ""
    key: object = None
    urgent: bool = True
    failed: Callable[[str], object] | None = None
    ended: Callable[[], object] | None = None
    wanted: bool = True
    number: int = field(default_factory=lambda: next(_numbers))


class _Worker:
    """One process, and the thread that talks to it so that the window never waits."""

    def __init__(self, modules: Sequence[str], tell: Callable[[object], None]) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_pipe = context.Pipe()
        far_cancellations, self._cancellations = context.Pipe(duplex=False)
        self.process = context.Process(
            target=worker.serve, args=(far_pipe, far_cancellations, modules), daemon=True
        )
        self.process.start()
        far_pipe.close()
        far_cancellations.close()
        self.requests: queue.SimpleQueue[tuple[int, Job] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._converse, args=(tell,), daemon=True)
        self._thread.start()

    def _converse(self, tell: Callable[[object], None]) -> None:
        # On Windows the pipe never closes if the process dies before it has taken its end over.
        is_up = self._pipe in multiprocessing.connection.wait([self._pipe, self.process.sentinel])
        with suppress(EOFError, OSError):
            is_up = is_up and self._pipe.recv()
        while request := self.requests.get():
            try:
                if not is_up:
                    raise EOFError
                worker.send(self._pipe, request)
                kind = "progress"
                while kind == "progress":
                    kind, value = worker.receive(self._pipe)
                    tell((request[0], kind, value))
                del value  # may be half an hour of audio
            except (EOFError, OSError):
                tell((request[0], "died", DIED))
            except Exception as error:
                tell((request[0], "died", worker.explain(error)))

    def cancel(self, number: int) -> None:
        with suppress(OSError):
            self._cancellations.send(number)

    def end(self, *, in_a_job: bool) -> None:
        if in_a_job:
            self.process.terminate()
            self.process.join(worker.UNWIND_S)
        self.process.kill()
        self.process.join()
        self.requests.put(None)
        self._thread.join()
        self._pipe.close()
        self._cancellations.close()


class Jobs(QObject):
    """`modules` are imported as the worker starts, ahead of the first job."""

    changed = Signal()
    progressed = Signal(float, str)
    failed = Signal(str)
    _heard = Signal(object)

    def __init__(self, parent: QObject | None = None, modules: Sequence[str] = ()) -> None:
        super().__init__(parent)
        self._modules = tuple(modules)
        self._worker: _Worker | None = None
        self._running: Task | None = None
        self._waiting: list[Task] = []
        self._closed = False
        self._heard.connect(self._hear, Qt.ConnectionType.QueuedConnection)
        self._patience = QTimer(self, singleShot=True, interval=PATIENCE_MS)
        self._patience.timeout.connect(self._end_worker)

    @property
    def tasks(self) -> list[Task]:
        """Those that are still wanted, the running one first."""
        return [task for task in (self._running, *self._waiting) if task and task.wanted]

    @property
    def busy(self) -> bool:
        return bool(self._running or self._waiting)

    @property
    def process_id(self) -> int | None:
        return self._worker.process.pid if self._worker else None

    def warm_up(self) -> None:
        if self._worker and not self._running and not self._worker.process.is_alive():
            self._end_worker()
        if not self._worker and not self._closed:
            self._worker = _Worker(self._modules, self._heard.emit)

    def run(self, job: Job, done: Callable[[Any], object], **options: Any) -> None:
        """Call `done` with what `job` returns. The options are those of `Task`."""
        self.add(Task(lambda: job, done, **options))

    def add(self, task: Task) -> None:
        if task.key is not None:
            self.drop(task.key)
        self._waiting.append(task)
        self._waiting.sort(key=lambda task: not task.urgent)
        self._start_next()

    def drop(self, key: object) -> None:
        """Forget the tasks with this key, but keep the worker."""
        self._forget([task for task in self.tasks if task.key == key])

    def cancel(self) -> None:
        self._forget(self.tasks)
        if self._running:
            self._patience.start()

    def close(self) -> None:
        self._closed = True
        self.cancel()
        self._end_worker()

    def _forget(self, tasks: Sequence[Task]) -> None:
        for task in tasks:
            task.wanted = False
            if task is self._running and self._worker:
                self._worker.cancel(task.number)
            else:
                self._waiting.remove(task)
                if task.ended:
                    task.ended()
        self.changed.emit()

    def _start_next(self) -> None:
        if not self._running and self._waiting and not self._closed:
            self.warm_up()
            task = self._waiting.pop(0)
            assert self._worker
            self._worker.requests.put((task.number, task.make_job()))
            self._running = task
            self.progressed.emit(0.0, "")
        self.changed.emit()

    def _hear(self, message: tuple[int, str, Any]) -> None:
        number, kind, value = message
        if not self._running or self._running.number != number:
            return
        if kind == "died":
            self._end_worker(value)
        elif kind != "progress":
            self._finish(kind, value)
        elif self._running.wanted:
            self.progressed.emit(*value)

    def _end_worker(self, message: str = "") -> None:
        if self._worker:
            self._worker.end(in_a_job=self._running is not None)
            self._worker = None
        if self._running:
            self._finish("failed", message)

    def _finish(self, kind: str, value: Any) -> None:
        task, self._running = self._running, None
        assert task
        self._patience.stop()
        try:
            if task.wanted and kind == "done":
                task.done(value)
            elif task.wanted:
                (task.failed or self.failed.emit)(value)
        finally:
            if task.ended:
                task.ended()
            self._start_next()
