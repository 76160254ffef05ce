"""The main window: the tabs, and files on their way to them."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QKeyEvent
from PySide6.QtWidgets import QMainWindow, QTabWidget, QVBoxLayout, QWidget

from musician_studio.app import dialogs
from musician_studio.app.keys import in_reading_order
from musician_studio.app.menus import Menus
from musician_studio.app.recovery import Entry, Recovery
from musician_studio.app.routing import route
from musician_studio.app.settings import Settings
from musician_studio.app.tabs import TOOLS
from musician_studio.app.tabs.base import ToolTab
from musician_studio.app.theme import apply_theme
from musician_studio.engine.errors import StudioError

TITLE = "Musician Studio"
SMALLEST_SIZE = (1080, 560)
FRAME_PX = 40  # room for the title bar on a small screen


class MainWindow(QMainWindow):
    def __init__(self, first_tab: str | None = None) -> None:
        super().__init__()
        self.settings, self.recovery = Settings(), Recovery()
        self.built: dict[str, ToolTab[Any]] = {}
        apply_theme(self.settings.stored.theme)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._restyle)
        self.tools = QTabWidget()
        self.tools.setObjectName("tools")
        self.tools.tabBar().setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.tools.tabBar().setDrawBase(False)
        for tool in TOOLS.values():
            page = QWidget()
            QVBoxLayout(page).setContentsMargins(0, 0, 0, 0)
            self.tools.addTab(page, tool.title)
        self.setCentralWidget(self.tools)
        self.menus = Menus(self.settings)
        self.menus.opened.connect(self.open_files)
        self.menus.tab_chosen.connect(self.show_tab)
        self.menus.theme_chosen.connect(self.set_theme)
        self.menus.quit.connect(self.close)
        self.setMenuBar(self.menus)
        self.setAcceptDrops(True)
        self.setMinimumSize(*SMALLEST_SIZE)
        room, (width, height) = self.screen().availableSize(), self.settings.stored.size
        self.resize(min(width, room.width()), min(height, room.height() - FRAME_PX))
        first_tab = first_tab or self.settings.stored.tab
        self.show_tab(first_tab if first_tab in TOOLS else next(iter(TOOLS)))
        self._tab_changed()
        self.tools.currentChanged.connect(self._tab_changed)

    @property
    def current(self) -> ToolTab[Any]:
        return self.tab(list(TOOLS)[self.tools.currentIndex()])

    def tab(self, key: str) -> ToolTab[Any]:
        """Built when it is first asked for, so that the window opens quickly."""
        if key not in self.built:
            module = importlib.import_module(f"musician_studio.app.tabs.{key}.tab")
            tab = getattr(module, TOOLS[key].class_name)(key, self.settings, self.recovery)
            self.built[key] = tab
            self.tools.widget(list(TOOLS).index(key)).layout().addWidget(tab)  # type: ignore[union-attr]
            for child in tab.findChildren(QWidget):
                child.setAcceptDrops(False)  # a text field would take a file's name for text
            tab.sent.connect(self.open_files)
            tab.sent_to_practice.connect(self._practise)
            tab.state.changed.connect(self._refresh)
        return self.built[key]

    def show_tab(self, key: str) -> ToolTab[Any]:
        self.tools.setCurrentIndex(list(TOOLS).index(key))
        return self.tab(key)

    def open_files(self, paths: Sequence[Path], tab: str | None = None) -> None:
        origin = self.show_tab(tab) if tab else self.current
        deliveries, problems = route(paths, origin.key)
        origin.messages.clear()
        for key, delivery in deliveries.items():
            target = self.show_tab(key)
            target.messages.clear()
            self.settings.add_recent(key, *delivery.results, *delivery.recordings, *delivery.scores)
            for path in delivery.results:
                target.state.open(path)
            if delivery.recordings or delivery.scores:
                try:
                    target.open_inputs(delivery.recordings, delivery.scores)
                except StudioError as error:
                    problems.append(str(error))
        for problem in problems:
            self.current.messages.error(problem)

    def restore_unsaved(self) -> None:
        def restore(entry: Entry, result: Path) -> None:
            if entry.tab not in TOOLS:
                raise StudioError("A newer Musician Studio made it.")
            self.show_tab(entry.tab).restore(entry, result)

        for problem in self.recovery.take_over(restore):
            self.current.messages.error(problem)

    def set_theme(self, name: str) -> None:
        self.settings.change(theme=name)
        self._restyle()

    def shut_down(self) -> None:
        """Stop all work and sound, asking nothing. Unsaved work comes back at the next start."""
        for tab in self.built.values():
            tab.shut_down()
        self.recovery.close()

    def _practise(self, take: Path, score: Path | None, part: int | None) -> None:
        practice = self.show_tab("practice")
        practice.messages.clear()
        practice.open_take(take, score, part)

    def _restyle(self) -> None:
        apply_theme(self.settings.stored.theme)
        for tab in self.built.values():
            tab.restyle()

    def _tab_changed(self) -> None:
        current = self.current
        for tab in self.built.values():
            if tab is not current:
                tab.sound.leave()
        current.jobs.warm_up()
        if not self.tools.tabBar().hasFocus() or not self.isVisible():
            current.frame.take_focus()
        self._refresh()

    def _refresh(self) -> None:
        document = self.current.document
        name = f"{document.name}{' •' * document.unsaved} – " if document else ""
        self.setWindowTitle(name.replace("[*]", "[*][*]") + TITLE)
        self.menus.act_on(self.current)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.setDropAction(Qt.DropAction.CopyAction)  # never a move: the file stays put
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        urls = event.mimeData().urls()
        self.open_files([Path(url.toLocalFile()) for url in urls if url.isLocalFile()])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not self.current.keys.handle(event):
            super().keyPressEvent(event)

    def focusNextPrevChild(self, forwards: bool) -> bool:
        """Tab follows the layout as it is now, not the order in which controls were made."""
        for first, second in pairwise([self.tools.tabBar(), *in_reading_order(self.current)]):
            QWidget.setTabOrder(first, second)
        return super().focusNextPrevChild(forwards)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not all(self._may_close(tab) for tab in list(self.built.values())):
            event.ignore()
            return
        for tab in self.built.values():
            tab.state.documents.clear()
        self.settings.change(tab=self.current.key, size=(self.width(), self.height()))
        self.shut_down()

    def _may_close(self, tab: ToolTab[Any]) -> bool:
        if tab.files.exports_under_way:
            self.show_tab(tab.key)
            if not dialogs.ask(self, "An export is not finished. Quit without it?", ("Quit",)):
                return False
        for document in list(tab.state.documents):
            if document.unsaved and not self.show_tab(tab.key).files.may_close(document):
                return False
        return True
