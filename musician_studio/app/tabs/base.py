"""The base of every tool's tab. It joins the state, the frame, the sound and the files."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Generic

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QVBoxLayout, QWidget

from musician_studio.app.document import Document, Result
from musician_studio.app.exports import Export
from musician_studio.app.jobs import Jobs
from musician_studio.app.keys import playback_keys
from musician_studio.app.media import Recording
from musician_studio.app.recovery import Entry, Recovery
from musician_studio.app.settings import Settings
from musician_studio.app.tabs.files import Files
from musician_studio.app.tabs.frame import Frame
from musician_studio.app.tabs.sound import Sound
from musician_studio.app.tabs.state import ResultType, TabState
from musician_studio.app.views import Plot
from musician_studio.app.widgets.controls import literal
from musician_studio.app.widgets.messages import EmptyState


class ToolTab(QWidget, Generic[Result]):
    kind: ResultType[Result]
    headline = ""  # what the empty tab says: what the tool does,
    invitation = ""  # and what to drop on it
    hint = "Space plays · click to seek · drag to select · the wheel zooms · F1 lists the keys"

    sent = Signal(object, str)  # files, and the key of the tab that should open them
    sent_to_practice = Signal(object, object, object)  # a take that will last, its score and part

    def __init__(self, key: str, settings: Settings, recovery: Recovery) -> None:
        super().__init__()
        self.key, self.settings = key, settings
        self.state = state = TabState(key, self.kind, recovery, self)
        self.sound = sound = Sound(state, settings)
        empty = EmptyState(self.headline, self.invitation, self.try_example)
        self.frame = frame = Frame(state, sound, empty, self.hint)
        self.files = Files(state, settings, frame)
        self.timeline, self.jobs, self.messages = state.timeline, state.jobs, state.messages
        self.side, self.advanced, self.views = frame.panel.main, frame.panel.advanced, frame.views
        self.player = sound.player
        self.keys = playback_keys(sound.player, state.timeline, sound.transport)
        self.keys.add("R", "Record: open the microphone, start, stop", self.record)
        self.keys.add("Esc", "Cancel work, close a message, drop the selection", self.escape)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(frame)
        empty.add_button("Open…", self.browse)
        frame.open_button.clicked.connect(self.browse)
        frame.record_button.clicked.connect(self.record)
        frame.close_button.clicked.connect(self.files.close)
        frame.save_button.clicked.connect(lambda: self.files.save())
        frame.status.cancel.clicked.connect(self.escape)
        frame.export_menu.aboutToShow.connect(lambda: self.fill_export_menu(frame.export_menu))
        sound.record_bar.recorded.connect(self._open_recorded)
        state.switched.connect(self.document_switched)
        state.result_changed.connect(self._show_result)
        state.sound_changed.connect(self._show_sound)
        self.build()
        frame.panel.fold.setVisible(not self.advanced.empty)
        state.show(None)

    # What a tool fills in.

    def build(self) -> None:
        """Add controls to `side` and `advanced`, plots to `views`, and keys to `keys`."""
        raise NotImplementedError

    def open_inputs(self, recordings: list[Path], scores: list[Path]) -> None:
        """Dropped, opened, sent or just recorded. Either list may be empty."""
        raise NotImplementedError

    def open_take(self, take: Path, score: Path | None, part: int | None) -> None:
        """From another tab, which knows the score and the part, or that there is none."""
        self.open_inputs([take], [score] if score else [])

    def open_example(self) -> None:
        raise NotImplementedError

    def show_result(self, result: Result) -> None:
        """Draw all that needs no sound, and set the controls, the sentence and the duration."""
        raise NotImplementedError

    def document_switched(self) -> None:
        """Another document, or none, is about to be shown: forget what was chosen in the last."""

    def show_nothing(self) -> None:
        """There is no document: set the controls to suit."""

    def show_sound(self, recording: Recording | None, rendering: Any) -> None:
        """Set the player's versions and the spectrograms. Either is None until it has arrived.

        After an edit the old rendering stays until the new one is ready.
        """

    def exports(self, result: Result) -> Sequence[Export]:
        return ()

    # What all tabs do alike.

    @property
    def document(self) -> Document[Result] | None:
        return self.state.document

    @property
    def result(self) -> Result | None:
        return self.state.result

    def try_example(self) -> None:
        self.messages.clear()
        self.open_example()

    def browse(self) -> None:
        if paths := self.files.choose("Open recordings, a score or saved results"):
            self.sent.emit(paths, self.key)

    def record(self) -> None:
        self.sound.record()

    def restore(self, entry: Entry, result: Path) -> None:
        path = Path(entry.path) if entry.path else None
        if not entry.is_take:
            document = Document(self.kind.load(result), entry.name, path, unsaved=True)
            self.state.autosave.keep(document)
            self.state.add(document)
        elif path and path.exists():
            self.open_inputs([path], [])
            self.settings.add_recent(self.key, path)
        else:
            return
        self.messages.note(f'"{entry.name}" was not saved last time, and has been restored.')

    def redraw(self) -> None:
        self._show_result()
        self._show_sound()

    def restyle(self) -> None:
        for plot in self.findChildren(Plot):
            plot.restyle()
        self.redraw()

    def fill_export_menu(self, menu: QMenu) -> None:
        menu.clear()
        for export in self.exports(self.result) if self.result else ():
            menu.addAction(f"{literal(export.title)}…", partial(self.files.export, export))

    def escape(self) -> None:
        """Back out of one thing, the most pressing first."""
        if any(task.title for task in self.jobs.tasks):
            self.jobs.cancel()
            self.messages.notify("Cancelled.")
            self.redraw()
        elif self.sound.record_bar.recorder:
            self.sound.record_bar.finish()
        elif self.messages.kinds:
            self.messages.clear()
        elif self.timeline.selection:
            self.timeline.select(None)
        else:
            self.player.stop()
        self.frame.take_focus()

    def shut_down(self) -> None:
        """Unsaved work stays on disk for the next start, unless the documents were closed first."""
        self.sound.close()
        for jobs in self.findChildren(Jobs):  # a view may have a worker of its own
            jobs.close()
        self.state.autosave.now()

    def _show_result(self) -> None:
        self.show_result(self.result) if self.result else self.show_nothing()

    def _show_sound(self) -> None:
        if self.document:
            self.show_sound(self.document.recording, self.document.rendering)
        else:
            self.player.set_versions(())

    def _open_recorded(self, take: Path) -> None:
        self.sent.emit([take], self.key)
        self.state.autosave.release_take()
        self.messages.notify(f"The take is kept in {take.parent}")
