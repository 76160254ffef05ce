"""The menu bar. Every command acts on the tab that is in front."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QUrl
from PySide6.QtGui import QAction, QActionGroup, QDesktopServices, QKeySequence
from PySide6.QtWidgets import QMenu

from musician_studio import __version__
from musician_studio.app import dialogs
from musician_studio.app.playback.devices import device_names
from musician_studio.app.tabs import TOOLS
from musician_studio.app.theme import THEMES
from musician_studio.app.widgets.controls import literal
from musician_studio.app.widgets.record_bar import recordings_folder
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import data_folder

if TYPE_CHECKING:
    from musician_studio.app.window import MainWindow


class Menus(QObject):
    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window = window
        self._shortcuts: dict[str, str] = {}
        self._need_document: list[QAction] = []
        self._file_menu()
        self._edit_menu()
        self._play_menu()
        self._view_menu()
        menu = self._menu("&Help")
        self._add(menu, "&Keys", self._show_keys, "F1")
        self._add(menu, "&About Musician Studio", self._show_about)

    def refresh(self) -> None:
        document = self._window.current.document
        for action in self._need_document:
            action.setEnabled(document is not None)
        for action, verb, step in (
            (self._undo, "&Undo", document and document.undo_label),
            (self._redo, "&Redo", document and document.redo_label),
        ):
            action.setEnabled(step is not None)
            action.setText(f"{verb}: {literal(step)}" if step else verb)

    def _file_menu(self) -> None:
        window, menu = self._window, self._menu("&File")
        self._add(menu, "&Open…", lambda: window.current.browse(), "Ctrl+O")
        self._add(menu, "Open a &folder…", self._open_folder)
        self.recent = self._submenu(menu, "Open &recent", self._fill_recent)
        self._add(menu, "&Try an example", lambda: window.current.try_example())
        menu.addSeparator()
        self._need_document += [
            self._add(menu, "&Save", lambda: window.current.save(), "Ctrl+S"),
            self._add(menu, "Save &as…", lambda: window.current.save_as(), "Ctrl+Shift+S"),
            self._submenu(
                menu, "&Export", lambda m: window.current.fill_export_menu(m)
            ).menuAction(),
            self._submenu(menu, "Open this recording &in", self._fill_tools).menuAction(),
            self._add(menu, "&Close", lambda: window.current.close_document(), "Ctrl+W"),
        ]
        menu.addSeparator()
        self._add(menu, "Show &my recorded takes", self._show_takes)
        self._add(menu, "&Quit", window.close, "Ctrl+Q")

    def _edit_menu(self) -> None:
        window, menu = self._window, self._menu("&Edit")
        self._undo = self._add(menu, "&Undo", lambda: window.current.undo(), "Ctrl+Z")
        self._redo = self._add(
            menu, "&Redo", lambda: window.current.redo(), "Ctrl+Shift+Z", "Ctrl+Y"
        )

    def _play_menu(self) -> None:
        window, menu = self._window, self._menu("&Play")
        self._need_document += [
            self._add(menu, "&Play or stop\tSpace", lambda: window.current.player.toggle()),
            self._add(menu, "&Flip version\tF", lambda: window.current.player.flip()),
            self._add(menu, "&Loop\tL", lambda: window.current.transport.toggle_loop()),
        ]
        self._add(menu, "&Record\tR", lambda: window.current.record())
        menu.addSeparator()
        self.outputs = self._submenu(menu, "&Output", self._fill_outputs)

    def _view_menu(self) -> None:
        window, menu = self._window, self._menu("&View")
        for number, tool in enumerate(TOOLS.values(), 1):
            self._add(menu, tool.title, partial(window.show_tab, tool.key), f"Ctrl+{number}")
        menu.addSeparator()
        self._need_document += [
            self._add(menu, "&Next result", lambda: window.current.step_document(1), "Ctrl+Down"),
            self._add(
                menu, "&Previous result", lambda: window.current.step_document(-1), "Ctrl+Up"
            ),
        ]
        menu.addSeparator()
        self._submenu(
            menu,
            "&Theme",
            lambda themes: _one_of(themes, THEMES, window.settings.stored.theme, window.set_theme),
        )

    def _menu(self, title: str) -> QMenu:
        menu = QMenu(title, self._window)
        self._window.menuBar().addMenu(menu)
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
        start = self._window.settings.stored.folder
        if folder := dialogs.choose_folder(self._window, "Open every recording in a folder", start):
            self._window.open_files([folder])

    def _fill_recent(self, menu: QMenu) -> None:
        for key, name in self._window.settings.stored.recent:
            if key in TOOLS:
                text = f"{literal(Path(name).name)}\t{TOOLS[key].title}"
                self._add(menu, text, partial(self._window.open_files, [Path(name)], key))
        if menu.isEmpty():
            menu.addAction("Nothing yet").setEnabled(False)

    def _fill_tools(self, menu: QMenu) -> None:
        tab = self._window.current
        source = tab.source_of(tab.document.result) if tab.document else None
        for tool in TOOLS.values():
            if tool.key != tab.key:
                action = self._add(
                    menu, tool.title, partial(tab.send, [source or Path()], tool.key)
                )
                action.setEnabled(source is not None)

    def _fill_outputs(self, menu: QMenu) -> None:
        def choose(name: str) -> None:
            self._window.settings.change(output_device=name)
            player = self._window.current.player
            was_playing = player.playing
            player.close()
            if was_playing:
                player.play()

        options = {"": "The system's choice"}
        try:
            options |= {name: name for name in device_names("output")}
        except StudioError as error:
            self._window.current.banner.error(str(error))
        _one_of(menu, options, self._window.settings.stored.output_device, choose)

    def _show_takes(self) -> None:
        with suppress(OSError):
            recordings_folder().mkdir(parents=True, exist_ok=True)
        self._window.current.status.notify(f"Recorded takes are kept in {recordings_folder()}")
        QDesktopServices.openUrl(QUrl.fromLocalFile(recordings_folder()))

    def _show_keys(self) -> None:
        keys = self._window.current.keys.listing() | self._shortcuts
        dialogs.show_table(self._window, "Keys", keys)

    def _show_about(self) -> None:
        facts = {"Version": __version__, "Settings and takes": str(data_folder())}
        dialogs.show_table(self._window, "About Musician Studio", facts)


def _one_of(
    menu: QMenu, options: Mapping[str, str], chosen: str, choose: Callable[[str], object]
) -> None:
    group = menu.findChild(QActionGroup) or QActionGroup(menu)
    for value, name in options.items():
        action = menu.addAction(literal(name), partial(choose, value))
        action.setCheckable(True)
        action.setChecked(value == chosen)
        group.addAction(action)
