"""A tab's state: its documents, their edits, and the work that keeps them fresh. No widgets."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic

from PySide6.QtCore import QObject, Signal

from musician_studio.app.document import Document, Result
from musician_studio.app.jobs import Jobs, Task
from musician_studio.app.media import Recording, Remarked, load_recording
from musician_studio.app.messages import Messages
from musician_studio.app.recovery import Autosave, Recovery
from musician_studio.app.timeline import Timeline
from musician_studio.app.worker import Job

MODELS = "musician_studio.engine.models.runtime"


@dataclass(frozen=True)
class ResultType(Generic[Result]):
    """The job `render(result)` makes what is heard and drawn, and runs again after every edit.

    After an edit, `preview(result, playhead)` may return a quicker rendering for the meantime.
    With `loads_source`, the recording at `result.source` is loaded too.
    The worker imports `modules` while the user looks around.
    """

    load: Callable[[Path], Result]
    render: Job | None = None
    modules: tuple[str, ...] = ()
    loads_source: bool = True
    preview: Job | None = None


class TabState(QObject, Generic[Result]):
    switched = Signal()  # to another document, or to none
    result_changed = Signal()  # of the document in sight; it also follows `switched`
    sound_changed = Signal()  # its recording or its rendering has arrived, or is another's
    changed = Signal()  # any document has come, gone, been edited or been saved

    def __init__(self, key: str, kind: ResultType[Result], recovery: Recovery, parent: QObject):
        super().__init__(parent)
        self.key, self.kind = key, kind
        self.documents: list[Document[Result]] = []
        self.document: Document[Result] | None = None
        self.timeline, self.messages = Timeline(self), Messages(self)
        self.jobs = Jobs(self, ("musician_studio.app.media", "scipy.fft", *kind.modules))
        self.jobs.failed.connect(self.messages.error)
        self.autosave = Autosave(key, recovery, self.documents, self.messages)
        self.changed.connect(self.autosave.soon)
        self._previous: Document[Result] | None = None

    @property
    def result(self) -> Result | None:
        return self.document.result if self.document else None

    @property
    def analyses(self) -> list[Task]:
        """The unfinished work that will give new results."""
        return [task for task in self.jobs.tasks if task.title and not task.urgent]

    def source_of(self, document: Document[Result] | None) -> Path | None:
        source = document.result.source if document and self.kind.loads_source else None
        return Path(source) if source else None

    # Documents.

    def analyse(self, job: Job, name: str, *, key: object = None) -> None:
        """Make a new document of what the job returns. Of several, the first is shown.

        It replaces an unfinished analysis with the same `key`.
        """
        first = all(task.key == key is not None for task in self.analyses)

        def add(result: Any) -> None:
            if isinstance(result, Remarked):
                self.messages.warn(result.remark)
                result = result.result
            self.add(Document(result, name), show=first or not self.document)

        self.jobs.run(job, add, title=name, urgent=False, key=key)

    def open(self, path: Path) -> None:
        """A saved result. Unsaved edits of the same file are shown instead."""
        if document := next((d for d in self.documents if d.path == path and d.unsaved), None):
            self.show(document)
            return
        with self.messages.reporting():
            result = self.kind.load(path)
            self.documents[:] = [document for document in self.documents if document.path != path]
            self.add(Document(result, path.stem, path))

    def add(self, document: Document[Result], *, show: bool = True) -> None:
        self.documents.append(document)
        self.show(document) if show else self.changed.emit()

    def show(self, document: Document[Result] | None) -> None:
        if document is not self.document:
            self.timeline.reset()
            self.jobs.drop("recording")
            self.jobs.drop("rendering")
            if self._previous and self._previous is not document:
                self._previous.forget_sound()  # two are kept, to compare; more would fill memory
            self._previous, self.document = self.document, document
            self.switched.emit()
        self._edited(document)
        self.sound_changed.emit()

    def show_next(self, by: int) -> None:
        if self.document:
            index = self.documents.index(self.document) + by
            self.show(self.documents[index % len(self.documents)])

    def close(self, document: Document[Result]) -> None:
        index, left = self.documents.index(document), self.documents
        left.remove(document)
        document.forget_sound()
        self.autosave.now()
        self.show(left[min(index, len(left) - 1)] if left else None)

    def save(self, document: Document[Result], path: Path) -> None:
        document.result.save(path)
        document.path, document.kept = path, document.result
        self.autosave.now()
        self.changed.emit()

    def warn_once(self, warnings: Iterable[str]) -> None:
        """Show those that have not yet been shown for this document."""
        for warning in warnings:
            if self.document and warning not in self.document.warned:
                self.document.warned.add(warning)
                self.messages.warn(warning)

    # Edits.

    def edit(self, result: Result, label: str, *, merge: bool = False) -> None:
        """A step that can be undone. `merge` joins a slider's many steps into one."""
        if self.document:
            self._commit(self.document, label, merge, result)

    def edit_in_worker(self, change: Job, label: str, *, merge: bool = False) -> None:
        """A slow edit: the job `change(result)`, on the result as it is when its turn comes."""
        if document := self.document:
            commit = partial(self._commit, document, label, merge)
            self._change(document, change, commit, label, merge, self.messages.error)

    def analyse_again(
        self,
        document: Document[Result],
        change: Job,
        label: str,
        failed: Callable[[str], object] | None = None,
    ) -> None:
        """Like `edit_in_worker`, for new inputs. It does not by itself make a document unsaved."""

        def commit(result: Result) -> None:
            if not document.unsaved and not document.path:
                document.kept = result
            self._commit(document, label, False, result)

        self._change(document, change, commit, label, False, failed or self.messages.error)

    def undo(self) -> None:
        """An edit that the worker has not finished is the last one, so it goes first."""
        keys = (task.key for task in self.jobs.tasks if isinstance(task.key, tuple))
        if unfinished := [key for key in keys if key[0] is self.document]:
            self.jobs.drop(unfinished[-1])
        self._step(0 if unfinished else -1)

    def redo(self) -> None:
        self._step(1)

    def _change(
        self,
        document: Document[Result],
        change: Job,
        done: Callable[[Result], object],
        label: str,
        merge: bool,
        failed: Callable[[str], object],
    ) -> None:
        def fail(message: str) -> None:
            failed(message)
            self._edited(self.document)  # the controls go back to what is true

        if document is self.document:
            self.jobs.drop("rendering")  # about to be out of date
        key = (document, label if merge else object())
        self.jobs.add(Task(lambda: partial(change, document.result), done, label, key, failed=fail))

    def _commit(self, document: Document[Result], label: str, merge: bool, result: Result) -> None:
        if result is not document.result:
            document.edit(result, label, merge=merge)
        self._edited(document)

    def _step(self, by: int) -> None:
        if self.document:
            self.document.step(by)
            self._edited(self.document)

    def _edited(self, document: Document[Result] | None) -> None:
        if document is self.document:
            self.result_changed.emit()
            self._fetch_sound()
        self.changed.emit()

    # Sound.

    def resume(self) -> None:
        """Fetch what a cancellation left missing."""
        if not any(task.title for task in self.jobs.tasks):
            self._fetch_sound()

    def _fetch_sound(self) -> None:
        if not (document := self.document):
            return
        result, source = document.result, self.source_of(document)

        def loaded(recording: Recording) -> None:
            document.recording = recording
            self.warn_once(recording.audio.warnings)
            self.sound_changed.emit()

        def rendered(rendering: Any) -> None:
            document.rendered, document.rendering = result, rendering
            self.sound_changed.emit()

        def render(preview: Any = None) -> None:
            if preview:
                document.rendered, document.rendering = None, preview
                self.sound_changed.emit()
            if self.kind.render:
                run(partial(self.kind.render, result), rendered, key="rendering")

        if source != document.source:
            document.source, document.recording = source, None
            self.jobs.drop("recording")
        loading = any(task.key == "recording" for task in self.jobs.tasks)
        run = partial(self.jobs.run, title=document.name)
        if source and not document.recording and not loading:
            run(partial(load_recording, source), loaded, key="recording")
        self.jobs.drop("rendering")
        if document.rendered is result:
            return
        if self.kind.preview and document.rendering:
            run(partial(self.kind.preview, result, self.timeline.playhead), render, key="rendering")
        else:
            render()
