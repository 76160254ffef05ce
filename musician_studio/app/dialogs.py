"""Every question that stops the user, in one place."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QGridLayout,
    QMessageBox,
    QWidget,
)

from musician_studio.app.widgets import label

FORMAT_NAMES = {
    ".wav": "WAV audio", ".flac": "FLAC audio", ".mp3": "MP3 audio", ".csv": "CSV table",
    ".png": "PNG picture", ".json": "Musician Studio result", ".mid": "MIDI", ".pdf": "PDF",
    ".musicxml": "MusicXML", ".gp5": "Guitar Pro 5", ".txt": "Plain text",
}  # fmt: skip


def choose_files(parent: QWidget, title: str, folder: str) -> list[Path]:
    """Any file may be chosen: what it is shows in its content, not in its ending."""
    return [Path(name) for name in QFileDialog.getOpenFileNames(parent, title, folder)[0]]


def choose_folder(parent: QWidget, title: str, folder: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, folder)
    return Path(name) if name else None


def choose_target(
    parent: QWidget, title: str, suggested: Path, endings: Sequence[str]
) -> Path | None:
    """A path with one of the endings, which the user has agreed to replace if it exists."""
    filters = {f"{FORMAT_NAMES.get(end, end[1:].upper())} (*{end})": end for end in endings}
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(suggested), ";;".join(filters))
    if not name:
        return None
    path = Path(name)
    if path.suffix.lower() in endings:
        return path
    path = path.with_name(path.name + filters.get(chosen, endings[0]))
    question = f'"{path.name}" exists already. Replace it?'
    return path if not path.exists() or ask(parent, question, ("Replace",)) else None


def ask(parent: QWidget, question: str, answers: Sequence[str]) -> str | None:
    """One of the answers, or None for Cancel."""
    box = QMessageBox(QMessageBox.Icon.Question, "Musician Studio", question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers]
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(buttons[0])
    box.exec()
    box.deleteLater()
    return next((a for a, made in zip(answers, buttons) if made is box.clickedButton()), None)


def show_table(parent: QWidget, title: str, rows: Mapping[str, str]) -> None:
    """Terms and their meanings, in two columns if there are many."""
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    grid = QGridLayout(dialog)
    grid.setHorizontalSpacing(18)
    height = len(rows) if len(rows) < 16 else (len(rows) + 1) // 2
    for index, (term, meaning) in enumerate(rows.items()):
        column, line = divmod(index, height)
        grid.addWidget(label(term, "hint", wrap=False), line, 2 * column)
        grid.addWidget(label(meaning, wrap=False), line, 2 * column + 1)
    close = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    close.rejected.connect(dialog.reject)
    grid.addWidget(close, height, 0, 1, -1)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.open()
