"""Detect: see which instruments play, when, and which notes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QMenu, QSizePolicy

from musician_studio.app.exports import Export
from musician_studio.app.media import Recording
from musician_studio.app.playback import Version
from musician_studio.app.tabs.base import ToolTab
from musician_studio.app.tabs.detection import work
from musician_studio.app.tabs.detection.ranking import Bars, Table, title_of
from musician_studio.app.tabs.detection.teaching import Teaching
from musician_studio.app.tabs.state import MODELS, ResultType
from musician_studio.app.theme import colours
from musician_studio.app.timeline import clock
from musician_studio.app.views import NoteBox, NotesLayer, SpectrogramView, TimeView
from musician_studio.app.widgets import button, label
from musician_studio.app.widgets.controls import literal
from musician_studio.engine.audio import Audio
from musician_studio.engine.detection import Detection, detect
from musician_studio.engine.detection.exports import write_midi, write_notes, write_table
from musician_studio.engine.detection.result import DetectedNote, Instrument
from musician_studio.engine.detection.wording import sentence
from musician_studio.engine.errors import quoted
from musician_studio.engine.listener import INSTRUMENTS, KEYED
from musician_studio.engine.pitches import note_name

EXAMPLE = "Example trio"
LIVE_S = 6.0  # long enough for a few notes, short enough to follow a change of player
SHORTEST_STRETCH_S = 0.3
DOUBTFUL_NOTE = 0.35
LANE_PX, LANES_TITLE_PX = 24, 24
ABOVE_NOTES = 20  # semitones of the spectrogram kept in sight, for the harmonics


class _ChecklistMenu(QMenu):
    """Stays open while its lines are ticked."""

    def mouseReleaseEvent(self, event: Any) -> None:
        if (action := self.activeAction()) and action.isCheckable():
            action.trigger()
        else:
            super().mouseReleaseEvent(event)


class DetectionTab(ToolTab[Detection]):
    headline = "Who is playing?"
    invitation = (
        "Drop a recording of a solo, a singer, an ensemble or a band here. You will see "
        "which instruments play, when, and which notes. Drop several recordings, or a whole "
        "folder, to get a table of who plays in each."
    )
    hint = "Space plays · drag across a stretch to ask about it alone · F1 lists the keys"
    kind = ResultType(Detection.load, modules=(work.__name__, MODELS))

    def build(self) -> None:
        self._among: tuple[str, ...] = ()
        self._shown: Detection | None = None
        self._inks: dict[str, str] = {}
        self._live = False

        self.table = Table()
        self.table.currentCellChanged.connect(
            lambda row: self.state.show(self.state.documents[row])
        )
        self.frame.page.insertWidget(0, self.table)
        self.state.changed.connect(self._show_table)
        self.live_sentence = label(role="sentence")
        self.live_sentence.hide()
        self.frame.middle.insertWidget(
            self.frame.middle.indexOf(self.sound.record_bar), self.live_sentence
        )
        self.lanes = self.views.add(TimeView(self.timeline, "When each plays"), 0)
        self.lanes.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.stretches = self.lanes.add(NotesLayer())
        self.stretches.double_clicked.connect(self._select_stretch)
        self.spectrogram = self.views.add(SpectrogramView(self.timeline), 1)
        self.timeline.selection_changed.connect(self._ask_about_selection)

        self.live_button = self.side.add_button("Listen live", self.toggle_live, "M")
        self.frame.empty.add_button("Listen live", self.toggle_live)
        self.keys.add("M", "Listen live from the microphone", self.toggle_live)
        self.sound.record_bar.closed.connect(self._end_live)
        self.among_button = self.side.add(
            button(""), "Choose from", "If you know who might be playing, the answer is surer"
        )
        self.among_menu = _ChecklistMenu(self)
        self.among_menu.aboutToShow.connect(self._fill_among_menu)
        self.among_button.setMenu(self.among_menu)
        self._ranking = self.side.add_section()
        self._ranking.setContentsMargins(0, 6, 0, 0)
        self.bars_heading = self._ranking.add(label(role="heading"))
        self.bars = self._ranking.add(Bars())
        self.teaching = self.side.add(Teaching(self.state))
        self.teaching.closed.connect(self.frame.take_focus)
        self.teaching.changed.connect(lambda: self._use_choices("Your instruments"))
        self.method = self.advanced.add_method(lambda _: self._use_choices("Method"))

    # Inputs.

    def open_inputs(self, recordings: list[Path], scores: list[Path]) -> None:
        if scores and not recordings:
            self.messages.note(f"{quoted(scores[0])} is a score. Drop a recording here instead.")
        for path in recordings:
            self.state.analyse(partial(detect, path, **self._choices()), path.stem, key=path)

    def open_example(self) -> None:
        self.state.analyse(work.analyse_example, EXAMPLE, key=EXAMPLE)

    def _use_choices(self, what: str) -> None:
        """Ask again about the recording in sight. Those to come get the same choices."""
        self._among = self._choices()["among"] or ()
        self._show_among()
        if self.document:
            self.state.edit_in_worker(
                partial(work.analyse_again, **self._choices()), what, merge=True
            )

    def _names(self) -> list[str]:
        new_kinds = [name for name, kind in self.teaching.own.items() if kind is None]
        return [*INSTRUMENTS, *new_kinds] if self.method.value == "default" else [*KEYED]

    def _choices(self) -> dict[str, Any]:
        among = tuple(name for name in self._names() if name in self._among)
        return {"among": among or None, "method": self.method.value}

    def _fill_among_menu(self) -> None:
        self.among_menu.clear()
        self.among_menu.addAction("Any instrument", partial(self._toggle_among, None))
        self.among_menu.addSeparator()
        for name in self._names():
            action = self.among_menu.addAction(literal(title_of(name)))
            action.setCheckable(True)
            action.setChecked(name in self._among)
            action.triggered.connect(lambda _, name=name: self._toggle_among(name))

    def _toggle_among(self, name: str | None) -> None:
        self._among = tuple({*self._among} ^ {name}) if name else ()
        self._use_choices("Choose from")

    def _show_among(self) -> None:
        count = len(self._among)
        self.among_button.setText(f"{count} instrument{'s' * (count > 1)}" if count else "Any")

    # Showing.

    def show_result(self, result: Detection) -> None:
        if result is not self._shown:
            self._shown, self._among = result, result.among
            self.method.set_value(result.method)
        self.state.warn_once(result.warnings)
        self.timeline.set_duration(result.end)
        self._show_among()
        self._show_lanes(result)
        legend = [(ink, title_of(name)) for name, ink in self._inks.items()]
        self.spectrogram.set_title("Notes", [*legend, ("", "dashed: not sure")] if legend else ())
        self.spectrogram.notes.set_items([self._box(note) for note in result.notes])
        keys = [note.midi for note in result.notes if note.instrument] or [40, 84]
        self.spectrogram.set_y_range(max(min(keys) - 5, 21), min(max(keys) + ABOVE_NOTES, 112))
        self._ask_about_selection()

    def show_nothing(self) -> None:
        self._shown, self._inks = None, {}
        self._show_among()
        self._show_bars("", ())

    def show_sound(self, recording: Recording | None, rendering: Any) -> None:
        self.spectrogram.set_spectrogram(recording.spectrogram if recording else None)
        self.player.set_versions([Version("Recording", recording.audio)] if recording else [])
        if recording:
            self.timeline.set_duration(recording.audio.duration)

    def _show_lanes(self, result: Detection) -> None:
        """The highest instrument on top, as in a score."""

        def depth(instrument: Instrument) -> float:
            keys = [note.midi for note in result.notes if note.instrument == instrument.name]
            return -sum(keys) / max(len(keys), 1)

        players = sorted(result.present, key=depth)
        self._inks = {each.name: colours().of(place) for place, each in enumerate(players)}
        self.stretches.set_items([
            NoteBox(
                start, end, -place, self._inks[each.name], title_of(each.name), height=0.8,
                tip=f"{title_of(each.name)}, {clock(start)} to {clock(end)}",
            )
            for place, each in enumerate(players)
            for start, end in each.spans
        ])  # fmt: skip
        self.lanes.set_y_range(0.5 - max(len(players), 1), 0.5, [])
        self.lanes.setFixedHeight(LANES_TITLE_PX + LANE_PX * len(players))
        self.lanes.setVisible(bool(players))

    def _box(self, note: DetectedNote) -> NoteBox:
        who = (
            f"{title_of(note.instrument)}, {note.confidence:.0%}" if note.instrument else "Unknown"
        )
        return NoteBox(
            note.onset,
            note.end,
            note.midi,
            self._inks.get(note.instrument or "", colours().neutral),
            doubtful=note.confidence < DOUBTFUL_NOTE,
            tip=f"{note_name(note.midi)} · {who}",
        )

    def _show_table(self) -> None:
        rows = [(document.name, document.result) for document in self.state.documents]
        self.table.show_rows(
            rows, self.state.documents.index(self.document) if self.document else -1
        )

    def _show_bars(self, heading: str, ranked: Sequence[Instrument], *, live: bool = False) -> None:
        if live == self._live:
            self.bars_heading.setText(heading)
            self.bars.show_instruments(ranked, {} if live else self._inks)
            self.side.show_row(self._ranking, live or bool(self.bars.rows))

    # One stretch.

    def _ask_about_selection(self) -> None:
        self.jobs.drop("stretch")
        if not (result := self.result):
            return
        measure = "Share of the votes" if result.method == "paper" else "Chance that it plays"
        self.frame.say(result.summary)
        self._show_bars(measure, result.instruments)
        start, end = self.timeline.selection or (0, 0)
        if end - start < SHORTEST_STRETCH_S:
            return

        def done(stretch: Detection) -> None:
            when = f"{clock(start, 1)} to {clock(end, 1)}"
            self.frame.say(
                f"From {when}: {stretch.summary}", f"The whole recording: {result.summary}"
            )
            self._show_bars(f"{measure}, in the stretch", stretch.instruments)

        job = partial(detect, result.source, start=start, end=end, **self._choices())
        self.jobs.run(job, done, title="The selected stretch", key="stretch")

    def _select_stretch(self, index: int) -> None:
        self.timeline.select(self.stretches.span(self.stretches.items[index]))

    # The microphone.

    def toggle_live(self) -> None:
        if self._live:
            self.sound.record_bar.finish()
            return
        self.sound.listen(self._hear_live, LIVE_S)
        if self.sound.record_bar.recorder:
            self._live = True
            self.live_button.setText("Stop listening")
            self._show_live([])

    def record(self) -> None:
        super().record()
        self._end_live()

    def _hear_live(self, audio: Audio) -> None:
        job = partial(work.hear_live, audio, self._among)
        self.jobs.run(job, self._show_live, key="live")

    def _show_live(self, ranked: list[Instrument]) -> None:
        present = [instrument for instrument in ranked if instrument.present]
        self.live_sentence.setText(f"Now: {sentence(present)}" if ranked else "Play something.")
        self.live_sentence.show()
        self._show_bars("Chance that it is playing now", ranked, live=True)

    def _end_live(self) -> None:
        if self._live:
            self._live = False
            self.jobs.drop("live")
            self.live_button.setText("Listen live")
            self.live_sentence.hide()
            self._show_bars("", ())
            self._ask_about_selection()

    def exports(self, result: Detection) -> Sequence[Export]:
        results = [document.result for document in self.state.documents]
        table = "Instruments of all open recordings" if len(results) > 1 else "Instruments"
        return [
            Export("Notes as MIDI", (".mid",), partial(write_midi, result), " notes"),
            Export("Notes as a table", (".csv",), partial(write_notes, result), " notes"),
            Export(f"{table} as a table", (".csv",), partial(write_table, results), " instruments"),
        ]
