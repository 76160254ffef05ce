"""The base of every tool's tab: documents, their edits, and the work that keeps the views fresh."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Generic

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu

from musician_studio.app.document import Document, Result
from musician_studio.app.exports import Export
from musician_studio.app.jobs import Task
from musician_studio.app.media import Recording, Remarked, load_recording
from musician_studio.app.recovery import Recovery
from musician_studio.app.settings import Settings
from musician_studio.app.tabs.bones import TabBones
from musician_studio.app.tabs.filing import Filing
from musician_studio.app.views import Plot
from musician_studio.app.widgets.controls import literal
from musician_studio.app.worker import Job


class ToolTab(TabBones, Generic[Result]):
    """A tool fills in the methods of the first part, and calls those of the second."""

    changed = Signal()  # another document, an edit or a save

    def __init__(self, key: str, settings: Settings, recovery: Recovery) -> None:
        super().__init__(key, settings)
        self.documents: list[Document[Result]] = []
        self.document: Document[Result] | None = None
        self.filing = Filing(self, recovery)
        self._previous: Document[Result] | None = None
        self.picker.activated.connect(lambda index: self.show_document(self.documents[index]))
        self.close_button.clicked.connect(self.close_document)
        self.undo_button.clicked.connect(self.undo)
        self.redo_button.clicked.connect(self.redo)
        self.save_button.clicked.connect(self.save)
        self.export_menu.aboutToShow.connect(lambda: self.fill_export_menu(self.export_menu))
        self.player.started.connect(self._resume)
        self.build()
        self.panel.fold.setVisible(not self.advanced.empty)
        self.show_document(None)

    # What a tool fills in.

    def build(self) -> None:
        """Add controls to `side` and `advanced`, plots to `views`, and keys to `keys`."""
        raise NotImplementedError

    def open_inputs(self, recordings: list[Path], scores: list[Path]) -> None:
        """Dropped, opened, sent or just recorded. Either list may be empty."""
        raise NotImplementedError

    def open_example(self) -> None:
        raise NotImplementedError

    def read_result(self, path: Path) -> Result:
        raise NotImplementedError

    def write_result(self, result: Result, path: Path) -> None:
        """One JSON file, and quickly: this is also the autosave."""
        raise NotImplementedError

    def show_result(self, result: Result) -> None:
        """Draw all that needs no sound, and set the controls, the sentence and the duration."""
        raise NotImplementedError

    def document_switched(self) -> None:
        """Another document, or none, is about to be shown: forget what was chosen in the last."""

    def show_nothing(self) -> None:
        """There is no document: set the controls to suit."""

    def source_of(self, result: Result) -> Path | None:
        """The recording, which is then loaded for `show_sound`."""
        return None

    def render_job(self, result: Result) -> Job | None:
        """The job that makes a rendering for `show_sound`. It is run again after every edit."""
        return None

    def show_sound(self, recording: Recording | None, rendering: Any) -> None:
        """Set the player's versions and the spectrograms. Either is None until it has arrived.

        After an edit the old rendering stays until the new one is ready.
        """

    def exports(self, result: Result) -> Sequence[Export]:
        return ()

    # What a tool calls.

    @property
    def result(self) -> Result | None:
        return self.document.result if self.document else None

    def analyse(self, job: Job, name: str, *, key: object = None) -> None:
        """Make a new document of what the job returns. Of several, the first is shown.

        It replaces an unfinished analysis with the same `key`.
        """
        first = all(task.key == key is not None for task in self.analyses)

        def add(result: Any) -> None:
            if isinstance(result, Remarked):
                self.banner.warn(result.remark)
                result = result.result
            self.add_document(result, name, show=first or not self.document)

        self.jobs.run(job, add, title=name, urgent=False, key=key)

    def add_document(
        self,
        result: Result,
        name: str,
        *,
        path: Path | None = None,
        show: bool = True,
        unsaved: bool = False,
    ) -> Document[Result]:
        """`unsaved` is for the user's own work, which no file could give back."""
        document = Document(result, name, path)
        if unsaved:
            document.kept = None
            self.filing.autosave_soon()
        self.documents.append(document)
        self.show_document(document) if show else self.refresh()
        return document

    def warn_once(self, warnings: Iterable[str]) -> None:
        """Show those that have not yet been shown for this document."""
        for warning in warnings:
            if self.document and warning not in self.document.warned:
                self.document.warned.add(warning)
                self.banner.warn(warning)

    def edit(self, result: Result, label: str, *, merge: bool = False) -> None:
        """A step that can be undone. `merge` joins a slider's many steps into one."""
        if self.document:
            self._commit(self.document, label, merge, result)

    def edit_in_worker(
        self, change: Callable[..., Result], label: str, *, merge: bool = False
    ) -> None:
        """A slow edit: the job `change(result)`, on the result as it is when its turn comes."""
        if document := self.document:
            commit = partial(self._commit, document, label, merge)
            self._change(document, change, commit, label, merge, self.banner.error)

    def analyse_again(
        self,
        document: Document[Result],
        change: Callable[..., Result],
        label: str,
        failed: Callable[[str], object] | None = None,
    ) -> None:
        """Like `edit_in_worker`, for new inputs. It does not by itself make a document unsaved."""

        def commit(result: Result) -> None:
            if not document.unsaved and not document.path:
                document.kept = result
            self._commit(document, label, False, result)

        self._change(document, change, commit, label, False, failed or self.banner.error)

    def show_document(self, document: Document[Result] | None) -> None:
        if document is not self.document:
            self.player.stop()
            self.timeline.reset()
            self.jobs.drop("recording")
            self.jobs.drop("rendering")
            if self._previous and self._previous is not document:
                self._previous.forget_sound()  # two are kept, to compare; more would fill memory
            self._previous, self.document = self.document, document
            self.document_switched()
        self.show_views(document is not None)
        self.redraw()
        self._fetch_sound()

    def redraw(self) -> None:
        if self.document:
            self.show_result(self.document.result)
            self.show_sound(self.document.recording, self.document.rendering)
        else:
            self.player.set_versions(())
            self.show_nothing()
        self.refresh()

    # What the window and the buttons call.

    def try_example(self) -> None:
        self.banner.clear()
        self.open_example()

    def undo(self) -> None:
        """An edit that the worker has not finished is the last one, so it goes first."""
        keys = (task.key for task in self.jobs.tasks if isinstance(task.key, tuple))
        if unfinished := [key for key in keys if key[0] is self.document]:
            self.jobs.drop(unfinished[-1])
            self._step(0)
        else:
            self._step(-1)

    def redo(self) -> None:
        self._step(1)

    def save(self) -> None:
        if self.document:
            self.filing.save(self.document)

    def save_as(self) -> None:
        if self.document:
            self.filing.save(self.document, ask=True)

    def close_document(self) -> None:
        if (document := self.document) and self.filing.may_close(document):
            index = self.documents.index(document)
            self.documents.remove(document)
            document.forget_sound()
            self.filing.autosave()
            left = self.documents
            self.show_document(left[min(index, len(left) - 1)] if left else None)

    def step_document(self, by: int) -> None:
        if self.document:
            index = self.documents.index(self.document) + by
            self.show_document(self.documents[index % len(self.documents)])

    def fill_export_menu(self, menu: QMenu) -> None:
        menu.clear()
        for export in self.exports(self.document.result) if self.document else ():
            menu.addAction(f"{literal(export.title)}…", partial(self.filing.export, export))

    def restyle(self) -> None:
        for plot in self.findChildren(Plot):
            plot.restyle()
        self.redraw()

    def cancelled(self) -> None:
        self.redraw()

    def refresh(self) -> None:
        """Bring the shared controls up to date."""
        document = self.document
        self.picker.set_options({d: d.name + " •" * d.unsaved for d in self.documents})
        self.picker.set_value(document)
        self.panel.head.show_row(self._picker_row, document is not None)
        for control, step, keys in (
            (self.undo_button, document and document.undo_label, "Ctrl+Z"),
            (self.redo_button, document and document.redo_label, "Ctrl+Shift+Z"),
        ):
            control.setEnabled(step is not None)
            control.setToolTip(f"{step} ({keys})" if step else "")
        self.panel.foot.setEnabled(document is not None)
        self.changed.emit()

    def shut_down(self) -> None:
        """Unsaved work stays on disk for the next start, unless `documents` was emptied first."""
        self.record_bar.blockSignals(True)
        self.record_bar.finish()
        self.player.close()
        self.jobs.close()
        self.filing.autosave()

    def _change(
        self,
        document: Document[Result],
        change: Callable[..., Result],
        done: Callable[[Result], object],
        label: str,
        merge: bool,
        failed: Callable[[str], object],
    ) -> None:
        def fail(message: str) -> None:
            failed(message)
            self.redraw()  # the controls go back to what is true
            self._fetch_sound()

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

    def _edited(self, document: Document[Result]) -> None:
        self.filing.autosave_soon()
        if document is self.document:
            self.show_result(document.result)
            self._fetch_sound()
        self.refresh()

    def _resume(self) -> None:
        """Fetch what a cancellation left missing."""
        if not any(task.title for task in self.jobs.tasks):
            self._fetch_sound()

    def _fetch_sound(self) -> None:
        if not (document := self.document):
            return
        result, source = document.result, self.source_of(document.result)
        loading = any(task.key == "recording" for task in self.jobs.tasks)
        if source != document.source:
            document.source, document.recording, loading = source, None, False
            self.jobs.drop("recording")
        if source and not document.recording and not loading:
            job = partial(load_recording, source)
            done = partial(self._loaded, document)
            self.jobs.run(job, done, title=document.name, key="recording")
        if document.rendered is result:
            self.jobs.drop("rendering")
        elif render := self.render_job(result):
            done = partial(self._rendered, document, result)
            self.jobs.run(render, done, title=document.name, key="rendering")
        else:
            self.jobs.drop("rendering")
            self._rendered(document, result, None)

    def _loaded(self, document: Document[Result], recording: Recording) -> None:
        document.recording = recording
        self.warn_once(recording.audio.warnings)
        self.show_sound(recording, document.rendering)

    def _rendered(self, document: Document[Result], result: Result, rendering: Any) -> None:
        document.rendered, document.rendering = result, rendering
        self.show_sound(document.recording, rendering)
