"""A tab's dealings with the disk: opening, saving, exporting, and the copy kept against a crash."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, QTimer

from musician_studio.app import dialogs
from musician_studio.app.document import Document
from musician_studio.app.exports import Export, Staging
from musician_studio.app.recovery import Entry, Recovery
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.files import data_folder, safe_name

if TYPE_CHECKING:
    from musician_studio.app.tabs.base import ToolTab

AUTOSAVE_MS = 500
SAVE, DISCARD = "Save", "Don't save"


class Filing(QObject):
    def __init__(self, tab: ToolTab[Any], recovery: Recovery) -> None:
        super().__init__(tab)
        self._tab, self._recovery = tab, recovery
        self._autosaved: dict[str, object] = {}
        self._timer = QTimer(self, singleShot=True, interval=AUTOSAVE_MS)
        self._timer.timeout.connect(self.autosave)
        tab.record_bar.started.connect(self._guard_take)
        tab.record_bar.recorded.connect(self._open_take)

    def open(self, path: Path) -> None:
        tab = self._tab
        with self._reporting():
            already = (d for d in tab.documents if d.path == path and d.unsaved)
            if document := next(already, None):
                tab.show_document(document)
                return
            result = tab.read_result(path)
            tab.documents[:] = [document for document in tab.documents if document.path != path]
            tab.add_document(result, path.stem, path=path)

    def restore(self, entry: Entry, result: Path) -> None:
        path = Path(entry.path) if entry.path else None
        if not entry.is_take:
            restored = self._tab.read_result(result)
            self._keep(self._tab.add_document(restored, entry.name, path=path, unsaved=True))
        elif path and path.exists():
            self._tab.open_inputs([path], [])
            self._tab.settings.add_recent(self._tab.key, path)
        else:
            return
        self._tab.banner.note(f'"{entry.name}" was not saved last time, and has been restored.')

    def save(self, document: Document[Any], *, ask: bool = False) -> bool:
        path = document.path
        if ask or not path:
            suggested = path or self._suggest(document, ".json")
            path = dialogs.choose_target(self._tab, "Save", suggested, (".json",))
        with self._reporting():
            if path:
                self._tab.write_result(document.result, path)
                document.path, document.kept = path, document.result
                self._tab.settings.add_recent(self._tab.key, path)
                self._written([path], "Saved")
                self.autosave()
                self._tab.refresh()
                return True
        return False

    def may_close(self, document: Document[Any]) -> bool:
        if not document.unsaved:
            return True
        self._tab.show_document(document)
        question = f'Save your changes to "{document.name}"?'
        answer = dialogs.ask(self._tab, question, (SAVE, DISCARD))
        return answer == DISCARD or (answer == SAVE and self.save(document))

    def export(self, export: Export) -> None:
        tab, document = self._tab, self._tab.document
        if not document:
            return
        title = f"Export: {export.title}"
        if export.endings:
            suggested = self._suggest(document, export.suffix + export.endings[0])
            target = dialogs.choose_target(tab, title, suggested, export.endings)
        else:
            target = dialogs.choose_folder(tab, title, str(self._suggest(document, ".x").parent))
        with self._reporting():
            if target:
                self._refuse_input(target)
                staging = Staging(target, is_folder=not export.endings)
                tab.jobs.run(
                    partial(export.write, staging.path),
                    lambda _: self._publish(staging),
                    title=f"Exporting {quoted(target)}",
                    key=staging,
                    ended=staging.discard,
                )

    @property
    def exports_under_way(self) -> bool:
        return any(isinstance(task.key, Staging) for task in self._tab.jobs.tasks)

    def autosave_soon(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def autosave(self) -> None:
        self._timer.stop()
        unsaved = {d.identity: d for d in self._tab.documents if d.unsaved}
        for identity in self._autosaved.keys() - unsaved.keys():
            self._recovery.forget(identity)
            del self._autosaved[identity]
        try:
            for identity, document in unsaved.items():
                if self._autosaved.get(identity) is not document.result:
                    self._keep(document)
        except StudioError as error:
            self._tab.status.notify(f"Your edits are not safe from a crash: save them. {error}")

    def _keep(self, document: Document[Any]) -> None:
        entry = Entry(self._tab.key, document.name, str(document.path) if document.path else None)
        write = partial(self._tab.write_result, document.result)
        self._recovery.keep(document.identity, entry, write)
        self._autosaved[document.identity] = document.result

    def _guard_take(self, path: Path) -> None:
        with self._reporting():
            self._recovery.keep(self._tab.key, Entry(self._tab.key, path.name, str(path), True))

    def _open_take(self, path: Path) -> None:
        self._tab.send([path], self._tab.key)
        self._recovery.forget(self._tab.key)
        self._tab.status.notify(f"The take is kept in {path.parent}")

    def _suggest(self, document: Document[Any], ending: str) -> Path:
        """Beside the saved result or the recording, unless that is one of the program's own."""
        known = document.path or self._tab.source_of(document.result)
        if known and not known.is_relative_to(data_folder()):
            folder = known.parent
        else:
            folder = Path(self._tab.settings.stored.folder or Path.home())
        return folder / (safe_name(document.name) + ending)

    def _refuse_input(self, target: Path) -> None:
        for document in self._tab.documents:
            source = self._tab.source_of(document.result)
            if source and source.exists() and target.exists() and source.samefile(target):
                raise StudioError(f"{quoted(target)} is the recording itself. Choose another name.")

    def _publish(self, staging: Staging) -> None:
        with self._reporting():
            self._written(staging.publish(), "Exported")

    def _written(self, paths: list[Path], verb: str) -> None:
        if paths:
            self._tab.settings.change(folder=str(paths[0].parent))
            what = quoted(paths[0]) if len(paths) == 1 else f"{len(paths)} files"
            self._tab.status.notify(f"{verb} {what} in {paths[0].parent}")

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except StudioError as error:
            self._tab.banner.error(str(error))
