"""Making a phrase in the window: typed notes, the built-in phrases, and the keyboard."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QLineEdit, QMenu

from musician_studio.app import dialogs
from musician_studio.app.playback import Player
from musician_studio.app.tabs.state import TabState
from musician_studio.app.tabs.violin.keyboard import Keyboard
from musician_studio.app.tabs.violin.work import KeySound
from musician_studio.app.widgets import Section, button, label, row
from musician_studio.engine.audio import Audio
from musician_studio.engine.errors import StudioError
from musician_studio.engine.pitches import note_name
from musician_studio.engine.violin import ViolinPerformance, play_violin
from musician_studio.engine.violin.editing import keep_marks
from musician_studio.engine.violin.example import EXAMPLES
from musician_studio.engine.violin.model.controls import NATURAL_PHRASING, Controls
from musician_studio.engine.violin.model.instruments import VIOLIN
from musician_studio.engine.violin.model.marks import PAPER_MARKS, taught_marks
from musician_studio.engine.violin.model.motion import RATE
from musician_studio.engine.violin.reading.typed import TypingError, read_typed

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
    "feroce  marcato  dolce  ordinario": "The mark from here on; also espressivo and leggiero",
    "tr  turn  mordent  prall": "An ornament on the next note. trb and tr# choose its neighbour.",
    "grace D5 C5  app D5 C5": "A grace note; an appoggiatura",
    "gliss  port": "The next note slides to the one after it",
    "trem  harm  ten  fermata": "Tremolo, a harmonic (as it sounds), tenuto or a pause on the next",
    "pizz  arco  mute  unmute": "From here on",
    "spicc  tasto  pont  ord": "From here on; ord ends them",
    "rit  accel  tempo": "Slower or faster, up to tempo or the end",
    "|": "A bar line",
}


class Entry(Section):
    """The line in which notes are typed."""

    made = Signal(object, str, bool)  # a new phrase, its name, and whether it is the user's own
    retyped = Signal(object)  # the phrase in sight, with other notes
    entered = Signal()

    def __init__(self, state: TabState[ViolinPerformance]) -> None:
        super().__init__()
        self._state = state
        self._shown: object = None
        self.field = QLineEdit(placeholderText="Type notes, like G4 A4 B4:2, and press Enter")
        self.field.setAccessibleName("Notes")
        self.field.returnPressed.connect(self._enter)
        self.phrases = QMenu(self)
        for name in EXAMPLES:
            self.phrases.addAction(name, partial(self.open_example, name))
        phrases = button("Phrases", tip="A few to start from")
        phrases.setMenu(self.phrases)
        syntax = button("How to type", lambda: dialogs.show_table(self, "Typing notes", SYNTAX))
        self.add(row(label("Notes", wrap=False), self.field, phrases, syntax, stretch=self.field))

    def open_example(self, name: str) -> None:
        self.made.emit(play_violin(EXAMPLES[name], phrasing=NATURAL_PHRASING), name, False)

    def refresh(self) -> None:
        """What is being typed stays, unless another text has come into sight."""
        text = self._state.result.text if self._state.result else None
        if self._shown != (self._state.document, text):
            self._shown = (self._state.document, text)
            self.field.setText(text or "")

    def append(self, midi: int) -> None:
        typed = midi - (self._state.result.transpose if self._state.result else 0)
        self.field.setText(f"{self.field.text()} {note_name(typed)}".strip())
        self._apply()

    def _enter(self) -> None:
        if self._apply():
            self.entered.emit()

    def _apply(self) -> bool:
        result, text = self._state.result, self.field.text()
        self._state.messages.clear()
        try:
            if result and result.text is not None:
                self.retyped.emit(_retyped(result, text))
            else:
                bowed = result.controls.bowed if result else VIOLIN
                notes = read_typed(text, instrument=bowed, taught=taught_marks())
                controls = Controls(phrasing=NATURAL_PHRASING, instrument=bowed.name)
                made = ViolinPerformance(notes, text=text, controls=controls)
                self.made.emit(made, TYPED_NAME, True)
        except StudioError as error:
            self._state.messages.error(str(error))
            if isinstance(error, TypingError):
                self.field.setFocus()
                self.field.setSelection(error.span[0], error.span[1] - error.span[0])
            return False
        return True


def _retyped(old: ViolinPerformance, text: str) -> ViolinPerformance:
    taught = {*taught_marks(), *(mark.name.casefold() for mark in old.taught)}
    new, typed = (
        read_typed(
            words, old.tempo, instrument=old.controls.bowed, transpose=old.transpose, taught=taught
        )
        for words in (text, str(old.text))
    )
    return replace(old, text=text, notes=keep_marks(new, typed, old.notes))


class KeyboardRow(Section):
    """Keys that sound at once, bowed as the version that is being heard."""

    written = Signal(int)

    def __init__(self, state: TabState[ViolinPerformance], player: Player) -> None:
        super().__init__()
        self._state, self._player = state, player
        self._ready: tuple[KeySound | None, dict[int, Audio]] = (None, {})
        self._heard, self._device_failed = "", False
        self.keys = Keyboard()
        self.keys.pressed.connect(self._press)
        self.keys.approached.connect(self._open_device)
        self.writing = QCheckBox("Write")
        self.writing.setChecked(True)
        self.writing.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.writing.setToolTip("Add each key that you click to the typed phrase")
        self.add(row(self.keys, self.writing, stretch=self.keys))
        player.failed.connect(self._note_failure)
        player.changed.connect(self._follow_version)

    def refresh(self) -> None:
        result = self._state.result
        self.keys.set_instrument(result.controls.bowed if result else VIOLIN)
        self.setVisible(result is None or result.text is not None)  # the page needs the room

    def prepare(self) -> None:
        """Have every key's note ready before it is clicked."""
        sound = self._key_sound()

        def done(notes: dict[int, Audio]) -> None:
            self._ready = (sound, notes)

        if sound != self._ready[0] and not self.isHidden():
            self._state.jobs.run(sound.play_all, done, key="keys", urgent=False)

    def showEvent(self, event: QShowEvent) -> None:
        self.prepare()

    def _follow_version(self) -> None:
        if self._player.version and self._player.version.name != self._heard:
            self._heard = self._player.version.name
            self.prepare()

    def _key_sound(self) -> KeySound:
        result, version = self._state.result, self._player.version
        if not result:
            return KeySound()
        heard = version.name.lower() if version else PAPER_MARKS[0]
        mark = heard if heard in PAPER_MARKS else result.unmarked
        return KeySound(mark, result.controls, result.taught)

    def _open_device(self) -> None:
        """Opening it takes longer than a click should wait. A missing one is reported only once."""
        if not self._device_failed:
            self._player.play_note(SILENCE)

    def _note_failure(self) -> None:
        self._device_failed = True

    def _press(self, midi: int) -> None:
        sound, (ready, notes) = self._key_sound(), self._ready
        self._player.play_note(notes[midi] if sound == ready else sound.play(midi))
        if self.writing.isChecked():
            self.written.emit(midi)
