"""Violin: hear a phrase under each mark, and remake a recording or teach a mark with it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from musician_studio.app.document import Document
from musician_studio.app.exports import Export
from musician_studio.app.media import Recording
from musician_studio.app.playback import Version
from musician_studio.app.tabs.base import ToolTab
from musician_studio.app.tabs.state import ResultType
from musician_studio.app.tabs.violin import work
from musician_studio.app.tabs.violin.comparison import Comparison
from musician_studio.app.tabs.violin.entry import Entry, KeyboardRow
from musician_studio.app.tabs.violin.marking import Marking
from musician_studio.app.tabs.violin.notation import Notation
from musician_studio.app.tabs.violin.takes import Takes
from musician_studio.app.tabs.violin.taught import TaughtMarks
from musician_studio.app.tabs.violin.work import Rendering
from musician_studio.app.timeline import clock
from musician_studio.app.widgets import PartChoice
from musician_studio.engine.audio import AUDIO_ENDINGS
from musician_studio.engine.errors import StudioError
from musician_studio.engine.pitches import note_name
from musician_studio.engine.violin import ViolinPerformance
from musician_studio.engine.violin.editing import at_speed, on_instrument, transposed
from musician_studio.engine.violin.exports import export_musicxml, has_page
from musician_studio.engine.violin.model.controls import RANGES
from musician_studio.engine.violin.model.instruments import INSTRUMENTS
from musician_studio.engine.violin.model.marks import marks_to_carry
from musician_studio.engine.violin.model.notes import require_playable_length
from musician_studio.engine.violin.rendering import TAIL_S

EXAMPLE = "Three characters"
TEMPO_RANGE = (30, 240)
WIDEST_TRANSPOSITION = 24
SLIDERS = {
    "phrasing": ("Phrasing", "From exactly as written to free"),
    "bite": ("Attack bite", "How hard each bow starts"),
    "bow_noise": ("Bow noise", "The hiss of hair on string"),
    "brightness": ("Brightness", "Towards the fingerboard, or towards the bridge"),
    "vibrato_depth": ("Vibrato depth", "100% is the mark's own"),
    "vibrato_speed": ("Vibrato speed", "100% is the mark's own"),
    "room": ("Room", "0% is dry"),
}
ALWAYS_SHOWN = ("phrasing", "vibrato_depth", "brightness", "room")
SWITCHES = {
    "expression": ("Expression mark function", "Off, every mark has the ideal string's harmonics"),
    "attack": ("Random attack", "The scratch before the string settles"),
    "slip_noise": ("Noise in the slip phase", "The noise while the note is held"),
}


def _load(path: Path) -> ViolinPerformance:
    """The command line's mark for every note becomes the mark of notes that have none."""
    result = ViolinPerformance.load(path)
    if result.notes:
        require_playable_length(result.notes, str(path))
    if not result.mark:
        return result
    notes = tuple(replace(note, mark=None) for note in result.notes)
    return replace(result, notes=notes, mark=None, unmarked=result.mark.casefold())


class ViolinTab(ToolTab[ViolinPerformance]):
    headline = "Hear a phrase feroce, marcato and dolce"
    invitation = (
        "Drop a score, type notes above, or click the keyboard below. Drop a recorded phrase of "
        "your own, with or without its score, to hear it bowed another way, or to teach a mark."
    )
    hint = "Space plays · 1, 2 and 3 flip at the same place · drag to select notes · F1: all keys"
    kind = ResultType(_load, work.render, (work.__name__,), loads_source=False)

    def build(self) -> None:
        self._to_play: ViolinPerformance | None = None
        self._recorded: list[Version] = []
        self.takes = Takes(self.state, self.player)
        self.takes.advanced.connect(self._play_if_ready)
        self.notation = Notation(self.state, self.views)
        self.notation.view_changed.connect(self._arrange)
        self.plots = self.views.add(Comparison(self.state, self.takes, self.player), 6)
        self.entry, self.keyboard = Entry(self.state), KeyboardRow(self.state, self.player)
        self.entry.made.connect(self._add_phrase)
        self.entry.retyped.connect(self._edit_marks)
        self.entry.entered.connect(self._play_when_ready)
        self.keyboard.written.connect(self.entry.append)
        self.keys.add("T", "Type notes", self.entry.field.setFocus)
        middle = self.frame.middle
        middle.insertWidget(0, self.entry)
        middle.insertWidget(middle.indexOf(self.sound.record_bar), self.keyboard)

        self.part = PartChoice(self.side, self.jobs, self._change_part)
        names = {name: name.capitalize() for name in INSTRUMENTS}
        self.instrument = self.side.add_choice("Instrument", names, self._change_instrument)
        self.tempo = self.side.add_slider(
            "Tempo", TEMPO_RANGE, self._change_tempo,
            steps=TEMPO_RANGE[1] - TEMPO_RANGE[0], text="{:.0f} a minute",
        )  # fmt: skip
        self.transpose = self.side.add_slider(
            "Transpose", (-WIDEST_TRANSPOSITION, WIDEST_TRANSPOSITION), self._transpose,
            value=0, steps=2 * WIDEST_TRANSPOSITION, text=_semitones,
        )  # fmt: skip
        self.marks = self.side.add(Marking(self.state, self.keys, self.notation))
        self.marks.marked.connect(self._mark)
        self._sound = self.side.add_section("Sound")
        self._tone = self.advanced.add_section()
        self.sliders = {
            name: (self._sound if name in ALWAYS_SHOWN else self._tone).add_slider(
                title, RANGES[name], partial(self._control, name, title), tip=tip, steps=60,
                text=_brightness if name == "brightness" else "{:.0%}",
            )
            for name, (title, tip) in SLIDERS.items()
        }  # fmt: skip
        self.curves = self.advanced.add_check(
            "Envelopes and mark functions", lambda _: self._arrange(), "Under the spectrograms (V)"
        )
        self.keys.add("V", "Show or hide the envelopes and mark functions", self.curves.click)
        self.switches = {
            name: self.advanced.add_check(title, partial(self._control, name, title), tip)
            for name, (title, tip) in SWITCHES.items()
        }
        self.method = self.advanced.add_method(partial(self._control, "method", "Method"))
        self.advanced.add_button("Another take", self._another_take, "The same, never quite alike")
        self.taught = self.side.add(TaughtMarks(self.state))
        self.taught.changed.connect(self.marks.reload)
        self.marks.learned.connect(self.taught.refresh)

    # Inputs.

    def open_inputs(self, recordings: list[Path], scores: list[Path]) -> None:
        own = scores[0] if recordings and len(scores) == 1 else None
        for path in [] if own else scores:
            self.state.analyse(partial(work.open_score, path), path.stem, key=path)
        for path in recordings:
            self.state.analyse(partial(work.open_recording, path, own), path.stem, key=path)

    def open_example(self) -> None:
        self.entry.open_example(EXAMPLE)

    def _add_phrase(self, result: ViolinPerformance, name: str, unsaved: bool) -> None:
        if self.marks.latest in self.marks.taught:
            result = replace(result, unmarked=self.marks.latest)
            self.player.choose(work.AS_MARKED)
        self.state.add(Document(_carrying_marks(result), name, unsaved=unsaved))

    def _edit_marks(
        self, result: ViolinPerformance, label: str = "Notes", merge: bool = False
    ) -> None:
        """An edit after which other marks may be in use."""
        if result != self.result:
            self.state.edit(_carrying_marks(result), label, merge=merge)

    def _mark(self, result: ViolinPerformance, label: str, merge: bool) -> None:
        self.player.choose(work.AS_MARKED)
        self._edit_marks(replace(result, remake=False), label, merge)

    def _play_when_ready(self) -> None:
        self.frame.take_focus()
        self._to_play = self.result
        self.timeline.seek(0)
        self._play_if_ready()

    def _play_if_ready(self) -> None:
        version = self.player.version
        is_ready = version and self.takes.is_ready(version.name, 0, 1)
        if self._to_play and self._to_play is self.result and is_ready:
            self._to_play = None
            self.player.play()
        if self.takes.is_idle:
            self.keyboard.prepare()

    def _control(self, name: str, label: str, value: Any) -> None:
        if result := self.result:
            controls = replace(result.controls, **{name: value})
            self.state.edit(replace(result, controls=controls), label, merge=name in SLIDERS)

    def _another_take(self) -> None:
        if self.result:
            self._control("seed", "Another take", self.result.controls.seed + 1)

    def _change_part(self, part: int) -> None:
        self.messages.clear()
        self.state.edit_in_worker(partial(work.change_part, part=part), "Part")

    def _change_instrument(self, name: str) -> None:
        self.messages.clear()
        if result := self.result:
            self.instrument.set_value(result.controls.instrument)
            with self.messages.reporting():
                self.state.edit(on_instrument(result, name), "Instrument")

    def _change_tempo(self, tempo: float) -> None:
        if result := self.result:
            notes = at_speed(result.notes, tempo / result.tempo)
            self.state.edit(replace(result, notes=notes, tempo=tempo), "Tempo", merge=True)

    def _transpose(self, value: float) -> None:
        self.messages.clear()
        result, semitones = self.result, round(value)
        if result and not result.notes:
            change = partial(work.transpose_recording, transpose=semitones)
            self.state.edit_in_worker(change, "Transpose", merge=True)
            self.player.choose(work.TRANSPOSED)
        elif result:
            try:
                notes = transposed(
                    result.notes, semitones - result.transpose, result.controls.bowed
                )
            except StudioError as error:
                self.messages.warn(str(error))
                self.transpose.set_value(result.transpose)
                return
            self.state.edit(
                replace(result, notes=notes, transpose=semitones), "Transpose", merge=True
            )

    # Showing.

    def show_result(self, result: ViolinPerformance) -> None:
        self.jobs.drop("keys")  # the phrase comes first
        if result.notes:
            length, count = max(note.end for note in result.notes), len(result.notes)
            self.timeline.set_duration(length + TAIL_S)
            what = f"{count} note{'s' * (count != 1)}, {clock(length)} long"
            if result.is_recorded:
                self.frame.say(
                    f"Your phrase, {what}: 1, 2 and 3 bow it feroce, marcato and dolce.",
                    "They keep your timing, pitch and dynamics. 5 is remade with your own tone.",
                )
            else:
                self.frame.say(f"{what}: 1 plays it feroce, 2 marcato, 3 dolce, and 4 as marked.")
            self.tempo.set_value(result.tempo)
        self.takes.set_performances(work.bowed_versions(result))
        self._offer_versions()  # before anything is drawn, so that the worker can start
        self.state.warn_once(result.warnings)
        self.notation.show(result)
        self.instrument.set_value(result.controls.instrument)
        self.transpose.set_value(result.transpose)
        for name, slider in self.sliders.items():
            slider.set_value(getattr(result.controls, name))
        for name, switch in self.switches.items():
            switch.setChecked(getattr(result.controls, name))
        self.method.set_value(result.controls.method)
        self._show_controls()

    def _offer_versions(self) -> None:
        self.player.set_versions([*self.takes.versions, *self._recorded])

    def _arrange(self) -> None:
        has_notes = bool(self.result and self.result.notes)
        self.plots.show_curves(self.curves.isChecked() or not has_notes)
        self.sound.transport.zoomed = (
            self.notation.page if self.notation.is_engraved else self.timeline
        )

    def show_nothing(self) -> None:
        self._show_controls()

    def document_switched(self) -> None:
        self.marks.selected, self._recorded = [], []
        self.takes.set_performances({})
        self.jobs.drop("pictures")
        if self.result and self.result.notes and self.result.source:
            self.player.choose(work.REMADE if self.result.remake else work.AS_MARKED)

    def show_sound(self, recording: Recording | None, rendering: Rendering | None) -> None:
        sounds = rendering.sounds if rendering else {}
        self._recorded = [Version(name, audio) for name, audio in sounds.items()]
        if self.result and not self.result.notes:
            self._describe_recording(self.result, rendering)
        self._offer_versions()
        self.plots.show_rendering(rendering)
        self._play_if_ready()

    def _describe_recording(self, result: ViolinPerformance, rendering: Rendering | None) -> None:
        if not rendering:
            self.frame.say("Remaking your note…")
            return
        midi = round(rendering.midi)
        self.timeline.set_duration(rendering.sounds[work.ORIGINAL].duration)
        self.frame.say(
            f"Your {note_name(midi)}: 1 plays the original, 2 its remake, "
            f"and 3 the remake as {note_name(midi + result.transpose)}.",
            "The remake is made from measurements of the note, and holds none of its samples.",
        )

    def _show_controls(self) -> None:
        result = self.result
        is_phrase = bool(result and result.notes)
        is_written = bool(result and not result.is_recorded)
        score = result.source if result and is_written else None
        self.part.set_score(score, result.part if result else None)
        self.side.show_row(self.instrument, is_written)
        self.side.show_row(self.tempo, is_written)
        self.advanced.show_row(self._tone, is_phrase)
        for name in ("phrasing", "vibrato_depth", "vibrato_speed"):  # a recording has its own
            section = self._sound if name in ALWAYS_SHOWN else self._tone
            section.show_row(self.sliders[name], is_written)
        self.side.show_row(self._sound, is_phrase)
        self.side.show_row(self.transpose, result is not None)
        self.advanced.setEnabled(result is not None)
        self.entry.refresh()
        self.keyboard.refresh()
        self.marks.refresh()

    def exports(self, result: ViolinPerformance) -> Sequence[Export]:
        stem = self.document.name if self.document else "violin"
        each = [
            Export(f"Audio, {name.lower()}", AUDIO_ENDINGS, version.export, f" {name.lower()}")
            for name, version in work.versions(result).items()
        ]
        marked = Export(
            "The marked score, as MusicXML",
            (".musicxml",),
            partial(export_musicxml, result),
            " marked",
        )
        return [
            *each,
            *([marked] if has_page(result) else []),
            Export("All of them, into a folder", (), partial(work.export_all, result, stem)),
        ]


def _carrying_marks(result: ViolinPerformance) -> ViolinPerformance:
    used = [result.unmarked, *(note.mark for note in result.notes)]
    return replace(result, taught=marks_to_carry(used, result.taught))


def _brightness(value: float) -> str:
    return (
        f"{'brighter' if value > 0 else 'darker'} {abs(value):.0%}" if value else "the mark's own"
    )


def _semitones(value: float) -> str:
    return f"{value:+.0f} semitone{'s' * (abs(value) != 1)}" if value else "as it is"
