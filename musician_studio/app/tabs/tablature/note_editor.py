"""Choosing one note, by mouse or keys, and changing it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Signal

from musician_studio.app.keys import Keys, NoteStepper
from musician_studio.app.tabs.state import TabState
from musician_studio.app.tabs.tablature.drawing import TECHNIQUES, describe
from musician_studio.app.widgets import Choice, Section, button, label, row
from musician_studio.engine.errors import StudioError
from musician_studio.engine.pitches import note_name
from musician_studio.engine.tablature import Tablature, editing
from musician_studio.engine.tablature.line.notes import TabNote
from musician_studio.engine.tablature.line.tunings import reach, strings_for
from musician_studio.engine.tablature.notation.pages import string_names

NOTHING_CHOSEN = "Click a note, or double-click a string to add one."
TECHNIQUE_KEYS = {
    "T": ("thumb", "Thumb"),
    "P": ("pull", "Pull"),
    "U": ("plain", "Unslapped: fingers or pick"),
    "X": ("ghost", "Ghost note"),
    "H": ("hammer_on", "Hammer-on or pull-off"),
    "S": ("slide", "Slide"),
}
BENDS = {
    (0, False): "None", (1, False): "½", (2, False): "Full", (1, True): "½, back",
    (2, True): "Full, back",
}  # fmt: skip


class NoteEditor(Section):
    chosen = Signal(object)  # a note's index, or None

    def __init__(self, state: TabState[Tablature], keys: Keys) -> None:
        super().__init__("Note")
        self._state = state
        self.selected: int | None = None
        self.description = self.add(label())
        self._controls = self.add_section()
        self.pitch = self._controls.add_choice("Pitch", {}, self._set_pitch, "Shift+Up, Shift+Down")
        self.string = Choice({}, self._set_string)
        self.fret = Choice({}, partial(self._change, "Fret", editing.set_fret))
        self.string.setAccessibleName("String")
        self.string.setToolTip("The same pitch on another string (Shift+Left, Shift+Right)")
        self.fret.setAccessibleName("Fret")
        self._controls.add(row(self.string, self.fret), "String")
        self.technique = self._controls.add_choice(
            "Played", TECHNIQUES, lambda chosen: self._set_technique(*chosen), "T, P, U, X, H, S"
        )
        self.bend = Choice(BENDS, lambda chosen: self._change("Bend", editing.set_bend, *chosen))
        self.bend.setAccessibleName("Bend")
        self.bend.setToolTip("How far the string is pushed up (E)")
        self.vibrato = button("Vibrato", self._toggle_vibrato, "W")
        self.vibrato.setCheckable(True)
        self._controls.add(row(self.bend, self.vibrato, stretch=self.bend), "Bend")
        self._second = button("Double", self._add_second, "A double stop: add a second note (D)")
        self._delete = button("Delete", self.delete, "Delete the note (Del)")
        self.add(
            row(button("Add", self._add_here, "At the playhead (A)"), self._second, self._delete)
        )

        stepper = NoteStepper(keys, state.timeline, lambda: self.selected, self.select)
        stepper.through_all(self._onsets)
        stepper.through_some("doubtful note", partial(self._onsets, doubtful=True))
        for pair, meaning, action in (
            (("Shift+Down", "Shift+Up"), "A semitone down, up", self._step_pitch),
            (("Shift+Right", "Shift+Left"), "Onto a higher, lower string", self._step_string),
        ):
            for key, direction in zip(pair, (-1, 1)):
                keys.add(key, meaning, partial(action, direction))
        for key, (technique, meaning) in TECHNIQUE_KEYS.items():
            keys.add(key, meaning, partial(self._technique_key, technique))
        keys.add("A", "Add a note at the playhead", self._add_here)
        keys.add("D", "Add a second note: a double stop", self._add_second)
        keys.add("E", "The next kind of bend", self._step_bend)
        keys.add("W", "Vibrato", self._toggle_vibrato)
        for key in ("Del", "Backspace"):
            keys.add(key, "Delete the note", self.delete)

    @property
    def note(self) -> TabNote | None:
        notes = self._state.result.notes if self._state.result else ()
        chosen = self.selected is not None and self.selected < len(notes)
        return notes[self.selected or 0] if chosen else None

    def select(self, index: int | None) -> None:
        self.selected = index
        self.refresh()

    def refresh(self) -> None:
        result, note = self._state.result, self.note
        self.setVisible(result is not None)
        for control in (self._controls, self._second, self._delete):
            control.setEnabled(note is not None)
        self.description.setText(describe(result, note) if result and note else NOTHING_CHOSEN)
        self.chosen.emit(self.selected if note else None)
        self.vibrato.setChecked(bool(note and note.vibrato))
        if not result or not note:
            for choice in (self.pitch, self.string, self.fret, self.technique, self.bend):
                choice.setCurrentIndex(-1)
            return
        names, strings = string_names(result), strings_for(note.midi, result.tuning, result.frets)
        pitches = reversed(reach(result.tuning, result.frets))
        self.pitch.set_options({midi: note_name(midi) for midi in pitches})
        self.string.set_options({string: names[string - 1] for string in strings})
        self.fret.set_options({fret: f"fret {fret}" for fret in range(result.frets + 1)})
        for choice, value in (
            (self.pitch, note.midi),
            (self.string, note.string),
            (self.fret, note.fret),
            (self.technique, (note.technique, note.ghost_stroke)),
            (self.bend, (note.bend, note.bend_released)),
        ):
            choice.setCurrentIndex(-1)
            choice.set_value(value)

    def add_note(self, seconds: float, string: int) -> None:
        if result := self._state.result:
            try:
                edited, self.selected = editing.add_note(result, seconds, string)
            except StudioError as error:
                self._state.messages.notify(str(error))
            else:
                self._state.edit(edited, "Add a note")

    def delete(self) -> None:
        if (result := self._state.result) and self.note:
            index, self.selected = self.selected or 0, None
            self._state.edit(editing.delete_note(result, index), "Delete a note")

    def _add_here(self) -> None:
        if result := self._state.result:
            self.add_note(self._state.timeline.playhead, len(result.tuning))

    def _add_second(self) -> None:
        if (result := self._state.result) and self.note:
            try:
                edited, self.selected = editing.add_second_note(result, self.selected or 0)
            except StudioError as error:
                self._state.messages.notify(str(error))
            else:
                self._state.edit(edited, "Double stop")

    def _step_bend(self) -> None:
        if note := self.note:
            kinds = list(BENDS)
            now = kinds.index((note.bend, note.bend_released and note.bend > 0))
            self._change("Bend", editing.set_bend, *kinds[(now + 1) % len(kinds)])

    def _toggle_vibrato(self) -> None:
        if self.note:
            self._change("Vibrato", editing.set_vibrato, not self.note.vibrato)

    def _change(self, name: str, change: Callable[..., Tablature], *values: Any) -> None:
        if not (result := self._state.result) or not self.note:
            return
        index = self.selected or 0
        try:
            edited = change(result, index, *values)
        except StudioError as error:
            self._state.messages.notify(str(error))
            self.refresh()
            return
        self._state.edit(edited, name)

    def _set_pitch(self, midi: int) -> None:
        self._change("Pitch", editing.set_pitch, midi)

    def _set_string(self, string: int) -> None:
        self._change("String", editing.set_string, string)

    def _set_technique(self, technique: str, ghost_stroke: str | None) -> None:
        self._change("Technique", editing.set_technique, technique, ghost_stroke)

    def _technique_key(self, technique: str) -> None:
        """T and P keep a ghost a ghost; X makes a note one, and a ghost a note."""
        if not (note := self.note):
            return
        if technique == "ghost":
            ghostly = (technique, note.stroke) if note.midi else (note.stroke or "plain", None)
            self._set_technique(*ghostly)
        elif note.midi is None and technique in ("thumb", "pull", "plain"):
            self._set_technique("ghost", None if technique == "plain" else technique)
        else:
            self._set_technique(technique, None)

    def _step_pitch(self, direction: int) -> None:
        if self.note and self.note.midi:
            self._set_pitch(self.note.midi + direction)

    def _step_string(self, direction: int) -> None:
        if self.note:
            self._set_string(self.note.string + direction)

    def _onsets(self, *, doubtful: bool = False) -> dict[int, float]:
        notes = enumerate(self._state.result.notes if self._state.result else ())
        return {index: note.onset for index, note in notes if note.doubtful or not doubtful}
