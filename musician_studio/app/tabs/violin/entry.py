"""Making a phrase in the window: typed notes, the built-in phrases, and the keyboard."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QLineEdit, QMenu

from musician_studio.app import dialogs
from musician_studio.app.tabs.violin.keyboard import Keyboard
from musician_studio.app.tabs.violin.work import KeySound
from musician_studio.app.widgets import button, label, row
from musician_studio.engine.audio import Audio
from musician_studio.engine.errors import StudioError
from musician_studio.engine.pitches import note_name
from musician_studio.engine.violin import ViolinPerformance, play_violin
from musician_studio.engine.violin.editing import keep_marks
from musician_studio.engine.violin.example import EXAMPLES
from musician_studio.engine.violin.model.marks import PAPER_MARKS
from musician_studio.engine.violin.model.motion import RATE
from musician_studio.engine.violin.reading.typed import TypingError, read_typed

if TYPE_CHECKING:
    from musician_studio.app.tabs.violin.tab import ViolinTab

TYPED_NAME = "Phrase"
SILENCE = Audio(np.zeros((64, 1), np.float32), RATE)
SYNTAX = {
    "G4  F#5  Bb3": "A note: its letter and octave, from G3 to E7. C4 is middle C.",
    "B4:2  A4:0.5  G4:1/3": "Its length in beats. Without one it lasts a beat.",
    "R  R:2": "A rest",
    "(G4 A4 B4)": "A slur",
    "D4+B4": "A double stop, or a chord",
    "G4!  G4'": "An accent; staccato",
    "pp  p  mp  mf  f  ff": "The dynamic from here on",
    "<  >": "A hairpin, up to the next dynamic",
    "feroce  marcato  dolce  ordinario": "The mark from here on",
    "|": "A bar line, for your own eyes",
}


class Entry:
    """The line of notes goes over the views, and the keyboard under them."""

    def __init__(self, tab: ViolinTab) -> None:
        self._tab = tab
        self._shown: object = None
        self._ready: tuple[KeySound | None, dict[int, Audio]] = (None, {})
        self.field = QLineEdit(placeholderText="Type notes, like G4 A4 B4:2, and press Enter")
        self.field.setAccessibleName("Notes")
        self.field.returnPressed.connect(self._enter)
        self.phrases = QMenu(tab)
        for name in EXAMPLES:
            self.phrases.addAction(name, partial(self.open_example, name))
        phrases = button("Phrases", tip="A few to start from")
        phrases.setMenu(self.phrases)
        syntax = button("How to type", lambda: dialogs.show_table(tab, "Typing notes", SYNTAX))
        line = row(label("Notes", wrap=False), self.field, phrases, syntax, stretch=self.field)
        tab.middle.insertWidget(0, line)

        self.keyboard = Keyboard()
        self.keyboard.pressed.connect(self._press)
        self.keyboard.approached.connect(self._open_device)
        self._device_failed = False
        tab.player.failed.connect(self._note_failure)
        self.writing = QCheckBox("Write")
        self.writing.setChecked(True)
        self.writing.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.writing.setToolTip("Add each key that you click to the typed phrase")
        keys = row(self.keyboard, self.writing, stretch=self.keyboard)
        tab.middle.insertWidget(tab.middle.indexOf(tab.record_bar), keys)
        tab.keys.add("T", "Type notes", self.field.setFocus)

    def open_example(self, name: str) -> None:
        self._tab.add_phrase(play_violin(EXAMPLES[name]), name)

    def refresh(self) -> None:
        """What is being typed stays, unless another text has come into sight."""
        tab = self._tab
        text = tab.result.text if tab.result else None
        if self._shown != (tab.document, text):
            self._shown = (tab.document, text)
            self.field.setText(text or "")
        self.writing.setEnabled(tab.result is None or text is not None)

    def prepare_keys(self) -> None:
        """Have every key's note ready before it is clicked."""
        sound = self._key_sound()

        def done(notes: dict[int, Audio]) -> None:
            self._ready = (sound, notes)

        if sound != self._ready[0]:
            self._tab.jobs.run(sound.play_all, done, key="keys", urgent=False)

    def _key_sound(self) -> KeySound:
        """That of the version that is being heard."""
        result, version = self._tab.result, self._tab.player.version
        if not result:
            return KeySound()
        heard = version.name.lower() if version else PAPER_MARKS[0]
        mark = heard if heard in PAPER_MARKS else result.unmarked
        return KeySound(mark, result.controls, result.taught)

    def _open_device(self) -> None:
        """Opening it takes longer than a click should wait. A missing one is reported only once."""
        if not self._device_failed:
            self._tab.player.play_note(SILENCE)

    def _note_failure(self) -> None:
        self._device_failed = True

    def _press(self, midi: int) -> None:
        sound, (ready, notes) = self._key_sound(), self._ready
        self._tab.player.play_note(notes[midi] if sound == ready else sound.play(midi))
        if self.writing.isChecked() and self.writing.isEnabled():
            typed = midi - (self._tab.result.transpose if self._tab.result else 0)
            self.field.setText(f"{self.field.text()} {note_name(typed)}".strip())
            self._apply()

    def _enter(self) -> None:
        if self._apply():
            self._tab.take_focus()
            self._tab.play_when_ready()

    def _apply(self) -> bool:
        tab, text = self._tab, self.field.text()
        tab.banner.clear()
        try:
            if tab.result and tab.result.text is not None:
                tab.edit_marks(self._retyped(tab.result, text), "Notes")
            else:
                notes = read_typed(text, taught=tab.marks.taught)
                tab.add_phrase(ViolinPerformance(notes, text=text), TYPED_NAME, own_work=True)
        except StudioError as error:
            tab.banner.error(str(error))
            if isinstance(error, TypingError):
                self.field.setFocus()
                self.field.setSelection(error.span[0], error.span[1] - error.span[0])
            return False
        return True

    def _retyped(self, old: ViolinPerformance, text: str) -> ViolinPerformance:
        taught = {*self._tab.marks.taught, *(mark.name.casefold() for mark in old.taught)}
        new, typed = (
            read_typed(words, old.tempo, transpose=old.transpose, taught=taught)
            for words in (text, str(old.text))
        )
        return replace(old, text=text, notes=keep_marks(new, typed, old.notes))
