"""Opening, saving, closing and exporting, with the questions that they put to the user."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QWidget

from musician_studio.app import dialogs
from musician_studio.app.document import Document
from musician_studio.app.exports import Export, Staging
from musician_studio.app.settings import Settings
from musician_studio.app.tabs.state import TabState
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.files import data_folder, safe_name

SAVE, DISCARD = "Save", "Don't save"


class Files:
    """Dialogs open over the window of `parent`."""

    def __init__(self, state: TabState[Any], settings: Settings, parent: QWidget) -> None:
        self._state, self._settings, self._parent = state, settings, parent

    @property
    def exports_under_way(self) -> bool:
        return any(isinstance(task.key, Staging) for task in self._state.jobs.tasks)

    def choose(self, title: str) -> list[Path]:
        paths = dialogs.choose_files(self._parent, title, self._settings.stored.folder)
        if paths:
            self._settings.change(folder=str(paths[0].parent))
        return paths

    def save(self, *, ask: bool = False) -> bool:
        """The document in sight."""
        if not (document := self._state.document):
            return False
        path = document.path
        if ask or not path:
            suggested = path or self._suggest(document, ".json")
            path = dialogs.choose_target(self._parent, "Save", suggested, (".json",))
        with self._state.messages.reporting():
            if path:
                self._state.save(document, path)
                self._settings.add_recent(self._state.key, path)
                self._written([path], "Saved")
                return True
        return False

    def close(self) -> None:
        if (document := self._state.document) and self.may_close(document):
            self._state.close(document)

    def may_close(self, document: Document[Any]) -> bool:
        if not document.unsaved:
            return True
        self._state.show(document)
        question = f'Save your changes to "{document.name}"?'
        answer = dialogs.ask(self._parent, question, (SAVE, DISCARD))
        self._state.show(document)  # a result may have arrived meanwhile
        return answer == DISCARD or (answer == SAVE and self.save())

    def export(self, export: Export) -> None:
        if not (document := self._state.document):
            return
        title = f"Export: {export.title}"
        suggested = self._suggest(document, export.suffix + "".join(export.endings[:1]))
        if export.endings:
            target = dialogs.choose_target(self._parent, title, suggested, export.endings)
        else:
            target = dialogs.choose_folder(self._parent, title, str(suggested.parent))
        with self._state.messages.reporting():
            if target:
                self._refuse_input(target)
                staging = Staging(target, is_folder=not export.endings)
                self._state.jobs.run(
                    partial(export.write, staging.path),
                    lambda _: self._publish(staging),
                    title=f"Exporting {quoted(target)}",
                    key=staging,
                    ended=staging.discard,
                )

    def _suggest(self, document: Document[Any], ending: str) -> Path:
        """Beside the saved result or the recording, unless that is one of the program's own."""
        known = document.path or self._state.source_of(document)
        if known and not known.is_relative_to(data_folder()):
            folder = known.parent
        else:
            folder = Path(self._settings.stored.folder or Path.home())
        return folder / (safe_name(document.name) + ending)

    def _refuse_input(self, target: Path) -> None:
        for source in map(self._state.source_of, self._state.documents):
            if source and source.exists() and target.exists() and source.samefile(target):
                raise StudioError(f"{quoted(target)} is the recording itself. Choose another name.")

    def _publish(self, staging: Staging) -> None:
        with self._state.messages.reporting():
            self._written(staging.publish(), "Exported")

    def _written(self, paths: list[Path], verb: str) -> None:
        if paths:
            self._settings.change(folder=str(paths[0].parent))
            what = quoted(paths[0]) if len(paths) == 1 else f"{len(paths)} files"
            self._state.messages.notify(f"{verb} {what} in {paths[0].parent}")
