"""The controls for the bass, the rhythm, and how to listen."""

from __future__ import annotations

from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QLineEdit, QSpinBox

from musician_studio.app.keys import Keys
from musician_studio.app.tabs.state import TabState
from musician_studio.app.widgets import Section, button, row
from musician_studio.engine.tablature import Tablature
from musician_studio.engine.tablature.analysis import listen_again
from musician_studio.engine.tablature.editing import change_rhythm, scale_tempo, set_bass
from musician_studio.engine.tablature.line.checks import suggested_tuning
from musician_studio.engine.tablature.line.notes import FASTEST_TEMPO, SLOWEST_TEMPO
from musician_studio.engine.tablature.line.tunings import (
    FEWEST_FRETS,
    MOST_FRETS,
    STANDARD,
    TUNINGS,
    USUAL_FRETS,
    Tuning,
    parse_tuning,
    spelling,
    tuning_name,
)

TUNING_NAMES = {
    "standard": "Standard", "drop-d": "Drop D", "e-flat": "E flat", "d-standard": "D standard",
    "five-string": "Five strings", "six-string": "Six strings",
}  # fmt: skip
METRES = ((2, 4), (3, 4), (4, 4), (5, 4), (6, 4), (7, 4), (2, 2), (6, 8), (7, 8), (9, 8), (12, 8))
REFERENCES_HZ = (415, 428, 432, 435, 438, 440, 442, 444, 446, 452)
OTHER = "other"


class Setup(Section):
    """`options` are for the next recording: the last that were chosen."""

    def __init__(self, state: TabState[Tablature], keys: Keys, advanced: Section) -> None:
        super().__init__()
        self._state = state
        self.options: dict[str, Any] = {
            "tuning": None, "frets": USUAL_FRETS, "reference_hz": None, "method": "default",
        }  # fmt: skip
        self.tuning = self.add_choice("Tuning", {}, self._choose_tuning)
        self.strings = self.add(QLineEdit(), "Strings", "From the lowest up, such as C G C F")
        self.strings.editingFinished.connect(self._type_tuning)
        self._retune = self.add_button("", self._take_suggestion)

        self._rhythm = self.add_section("Rhythm")
        self.tempo = QSpinBox(minimum=int(SLOWEST_TEMPO), maximum=int(FASTEST_TEMPO), value=100)
        self.tempo.setKeyboardTracking(False)
        self.tempo.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.tempo.setAccessibleName("Tempo")
        self.tempo.setToolTip("Roughly that of the playing; the beats follow the player from there")
        self.tempo.valueChanged.connect(lambda bpm: self._change_rhythm("Tempo", tempo=float(bpm)))
        halve = button("½", partial(self._scale, 0.5), "Write it at half the tempo")
        double = button("×2", partial(self._scale, 2), "Write it at twice the tempo")
        self._rhythm.add(row(self.tempo, halve, double, stretch=self.tempo), "Tempo")
        self.metre = self._rhythm.add_choice(
            "Metre", {}, lambda metre: self._change_rhythm("Metre", metre=metre)
        )
        self._as_heard = button(
            "Reset",
            partial(self._change_rhythm, "Rhythm as heard", tempo=None, metre=None, downbeat=None),
            "Find the tempo, the metre and the bar lines from the playing again",
        )
        bar_line = button("Bar starts here", self._set_downbeat, "At the playhead (B)")
        self._rhythm.add(row(bar_line, self._as_heard, stretch=bar_line))
        keys.add("B", "A bar starts at the playhead", self._set_downbeat)

        again = "The recording is heard again. Undo brings back your edits."
        frets = {count: str(count) for count in range(FEWEST_FRETS, MOST_FRETS + 1)}
        references = {None: "As heard"} | {float(hz): f"{hz} Hz" for hz in REFERENCES_HZ}
        add = advanced.add_choice
        self.frets = add("Frets", frets, lambda count: self._change_bass("Frets", frets=count))
        self.reference = add("A", references, partial(self._listen_again, "reference_hz"), again)
        self.method = advanced.add_method(partial(self._listen_again, "method"))

    def refresh(self) -> None:
        result, shown = self._state.result, self._in_sight()
        names = {TUNINGS[key]: name for key, name in TUNING_NAMES.items()}
        heard = names.get(result.tuning) if result and not shown["tuning"] else None
        as_heard = f"{heard} (heard)" if heard else "As heard"
        self.tuning.set_options({None: as_heard, **names, OTHER: "Other…"})
        is_other = shown["tuning"] not in (None, *names)
        self.tuning.set_value(OTHER if is_other else shown["tuning"])
        strings = result.tuning if result else shown["tuning"] or STANDARD
        self.strings.setText(tuning_name(strings) if is_other else spelling(strings))
        self.show_row(self.strings, is_other)
        for choice, name in (
            (self.frets, "frets"), (self.reference, "reference_hz"),
            (self.method, "method"),
        ):  # fmt: skip
            choice.set_value(shown[name])
        suggestion = suggested_tuning(result) if result else None
        self._retune.setText(f"Retune to {spelling(suggestion or ())}")
        self.show_row(self._retune, suggestion is not None)
        self.show_row(self._rhythm, result is not None)
        metre = result.metre if result else (4, 4)
        self.metre.set_options({(top, low): f"{top}/{low}" for top, low in (*METRES, metre)})
        self.metre.set_value(metre)
        if result:
            with QSignalBlocker(self.tempo):
                self.tempo.setValue(round(result.chosen_tempo or result.tempo))
            self._as_heard.setEnabled(
                any(each is not None for each in result.chosen_rhythm.values())
            )

    def _in_sight(self) -> dict[str, Any]:
        if not (result := self._state.result):
            return self.options
        return {
            "tuning": result.chosen_tuning, "frets": result.frets,
            "reference_hz": result.chosen_reference_hz, "method": result.method,
        }  # fmt: skip

    def _choose_tuning(self, tuning: Tuning | str | None) -> None:
        if tuning == OTHER:
            self.show_row(self.strings, True)
            self.strings.setFocus()
            self.strings.selectAll()
        else:
            self._change_bass("Tuning", tuning=tuning)

    def _type_tuning(self) -> None:
        if not self.strings.isModified():
            return
        self.strings.setModified(False)
        with self._state.messages.reporting():
            self._change_bass("Tuning", tuning=parse_tuning(self.strings.text()))

    def _take_suggestion(self) -> None:
        if self._state.result and (tuning := suggested_tuning(self._state.result)):
            self._change_bass("Tuning", tuning=tuning)

    def _change_bass(self, label: str, **change: Any) -> None:
        self._state.messages.clear()
        self.options |= change
        bass = {name: self._in_sight()[name] for name in ("tuning", "frets")} | change
        self._state.edit_in_worker(partial(set_bass, **bass), label)
        if not self._state.result:
            self.refresh()

    def _listen_again(self, name: str, value: Any) -> None:
        self.options[name] = value
        if self._state.document:
            change = partial(listen_again, **{name: value})
            self._state.analyse_again(self._state.document, change, "Listen again")

    def _scale(self, factor: float) -> None:
        self._state.edit_in_worker(partial(scale_tempo, factor=factor), "Tempo")

    def _set_downbeat(self) -> None:
        self._change_rhythm("Bar lines", downbeat=self._state.timeline.playhead)

    def _change_rhythm(self, label: str, **changes: Any) -> None:
        self._state.edit_in_worker(partial(change_rhythm, **changes), label)
