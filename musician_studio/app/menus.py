"""The menu bar. Every command acts on the tab that is in front."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QUrl, Signal
from PySide6.QtGui import QAction, QActionGroup, QDesktopServices, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar

from musician_studio import __version__
from musician_studio.app import dialogs
from musician_studio.app.playback.devices import device_names
from musician_studio.app.settings import Settings
from musician_studio.app.tabs import TOOLS
from musician_studio.app.tabs.base import ToolTab
from musician_studio.app.theme import THEMES
from musician_studio.app.widgets.controls import literal
from musician_studio.app.widgets.record_bar import recordings_folder
from musician_studio.engine.files import data_folder


class Menus(QMenuBar):
    opened = Signal(object, str)  # files, and the key of the tab that should open them
    tab_chosen = Signal(str)
    theme_chosen = Signal(str)
    quit = Signal()

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings = settings
        self._shortcuts: dict[str, str] = {}
        self._need_document: list[QAction] = []
        self._file_menu()
        self._edit_menu()
        self._play_menu()
        self._view_menu()
        menu = self._menu("&Help")
        self._add(menu, "&Keys", self._show_keys, "F1")
        self._add(menu, "&About Musician Studio", self._show_about)

    def act_on(self, tab: ToolTab[Any]) -> None:
        self._tab, document = tab, tab.document
        for action in self._need_document:
            action.setEnabled(document is not None)
        for action, verb, step in (
            (self._undo, "&Undo", document and document.undo_label),
            (self._redo, "&Redo", document and document.redo_label),
        ):
            action.setEnabled(step is not None)
            action.setText(f"{verb}: {literal(step)}" if step else verb)

    def _file_menu(self) -> None:
        menu = self._menu("&File")
        self._add(menu, "&Open…", lambda: self._tab.browse(), "Ctrl+O")
        self._add(menu, "Open a &folder…", self._open_folder)
        self.recent = self._submenu(menu, "Open &recent", self._fill_recent)
        self._add(menu, "&Try an example", lambda: self._tab.try_example())
        menu.addSeparator()
        self._need_document += [
            self._add(menu, "&Save", lambda: self._tab.files.save(), "Ctrl+S"),
            self._add(menu, "Save &as…", lambda: self._tab.files.save(ask=True), "Ctrl+Shift+S"),
            self._submenu(menu, "&Export", lambda m: self._tab.fill_export_menu(m)).menuAction(),
            self._submenu(menu, "Open this recording &in", self._fill_tools).menuAction(),
            self._add(menu, "&Close", lambda: self._tab.files.close(), "Ctrl+W"),
        ]
        menu.addSeparator()
        self._add(menu, "Show &my recorded takes", self._show_takes)
        self._add(menu, "&Quit", self.quit.emit, "Ctrl+Q")

    def _edit_menu(self) -> None:
        menu = self._menu("&Edit")
        self._undo = self._add(menu, "&Undo", lambda: self._tab.state.undo(), "Ctrl+Z")
        self._redo = self._add(
            menu, "&Redo", lambda: self._tab.state.redo(), "Ctrl+Shift+Z", "Ctrl+Y"
        )

    def _play_menu(self) -> None:
        menu = self._menu("&Play")
        self._need_document += [
            self._add(menu, "&Play or stop\tSpace", lambda: self._tab.player.toggle()),
            self._add(menu, "&Flip version\tF", lambda: self._tab.player.flip()),
            self._add(menu, "&Loop\tL", lambda: self._tab.sound.transport.toggle_loop()),
        ]
        self._add(menu, "&Record\tR", lambda: self._tab.record())
        menu.addSeparator()
        self.outputs = self._submenu(menu, "&Output", self._fill_outputs)

    def _view_menu(self) -> None:
        menu = self._menu("&View")
        for number, tool in enumerate(TOOLS.values(), 1):
            self._add(menu, tool.title, partial(self.tab_chosen.emit, tool.key), f"Ctrl+{number}")
        menu.addSeparator()
        self._need_document += [
            self._add(menu, "&Next result", lambda: self._tab.state.show_next(1), "Ctrl+Down"),
            self._add(menu, "&Previous result", lambda: self._tab.state.show_next(-1), "Ctrl+Up"),
        ]
        menu.addSeparator()
        self._submenu(
            menu,
            "&Theme",
            lambda themes: _one_of(
                themes, THEMES, self._settings.stored.theme, self.theme_chosen.emit
            ),
        )

    def _menu(self, title: str) -> QMenu:
        menu = QMenu(title, self)
        self.addMenu(menu)
        return menu

    def _add(self, menu: QMenu, text: str, act: Callable[[], object], *keys: str) -> QAction:
        action = QAction(text, menu)
        action.triggered.connect(lambda: act())
        action.setShortcuts([QKeySequence(key) for key in keys])
        menu.addAction(action)
        if keys:
            self._shortcuts[keys[0]] = text.replace("&", "").rstrip("…")
        return action

    def _submenu(self, menu: QMenu, title: str, fill: Callable[[QMenu], object]) -> QMenu:
        """It is filled afresh each time that it opens."""
        submenu = QMenu(title, menu)
        submenu.aboutToShow.connect(submenu.clear)
        submenu.aboutToShow.connect(lambda: fill(submenu))
        menu.addMenu(submenu)
        return submenu

    def _open_folder(self) -> None:
        start = self._settings.stored.folder
        if folder := dialogs.choose_folder(self, "Open every recording in a folder", start):
            self.opened.emit([folder], self._tab.key)

    def _fill_recent(self, menu: QMenu) -> None:
        for key, name in self._settings.stored.recent:
            if key in TOOLS:
                text = f"{literal(Path(name).name)}\t{TOOLS[key].title}"
                self._add(menu, text, partial(self.opened.emit, [Path(name)], key))
        if menu.isEmpty():
            menu.addAction("Nothing yet").setEnabled(False)

    def _fill_tools(self, menu: QMenu) -> None:
        source = self._tab.state.source_of(self._tab.document)
        for tool in TOOLS.values():
            if tool.key != self._tab.key:
                action = self._add(menu, tool.title, partial(self.opened.emit, [source], tool.key))
                action.setEnabled(source is not None)

    def _fill_outputs(self, menu: QMenu) -> None:
        def choose(name: str) -> None:
            self._settings.change(output_device=name)
            player = self._tab.player
            was_playing = player.playing
            player.close()
            if was_playing:
                player.play()

        options = {"": "The system's choice"}
        with self._tab.messages.reporting():
            options |= {name: name for name in device_names("output")}
        _one_of(menu, options, self._settings.stored.output_device, choose)

    def _show_takes(self) -> None:
        with suppress(OSError):
            recordings_folder().mkdir(parents=True, exist_ok=True)
        self._tab.messages.notify(f"Recorded takes are kept in {recordings_folder()}")
        QDesktopServices.openUrl(QUrl.fromLocalFile(recordings_folder()))

    def _show_keys(self) -> None:
        keys = self._tab.keys.listing() | self._shortcuts
        dialogs.show_table(self, "Keys", keys)

    def _show_about(self) -> None:
        facts = {"Version": __version__, "Settings and takes": str(data_folder())}
        dialogs.show_table(self, "About Musician Studio", facts)


def _one_of(
    menu: QMenu, options: Mapping[str, str], chosen: str, choose: Callable[[str], object]
) -> None:
    group = menu.findChild(QActionGroup) or QActionGroup(menu)
    for value, name in options.items():
        action = menu.addAction(literal(name), partial(choose, value))
        action.setCheckable(True)
        action.setChecked(value == chosen)
        group.addAction(action)
