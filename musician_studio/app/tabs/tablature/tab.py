"""Bass tab: a recording as tablature to read, hear, fix and export."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from musician_studio.app.exports import Export
from musician_studio.app.media import Recording
from musician_studio.app.playback import Version
from musician_studio.app.tabs.base import ToolTab
from musician_studio.app.tabs.state import MODELS, ResultType
from musician_studio.app.tabs.tablature import work
from musician_studio.app.tabs.tablature.drawing import describe, inks
from musician_studio.app.tabs.tablature.note_editor import NoteEditor
from musician_studio.app.tabs.tablature.page_view import PageView
from musician_studio.app.tabs.tablature.setup import Setup
from musician_studio.app.tabs.tablature.staff_view import ROOMY_PX_A_BEAT, StaffView
from musician_studio.app.tabs.tablature.style_choice import StyleChoice
from musician_studio.app.theme import blend, colours
from musician_studio.app.views import Mark, NoteBox, SpectrogramView
from musician_studio.engine.audio import AUDIO_ENDINGS, Audio
from musician_studio.engine.errors import quoted
from musician_studio.engine.pitches import note_name
from musician_studio.engine.tablature import Tablature, transcribe_bass
from musician_studio.engine.tablature.exports import FORMATS
from musician_studio.engine.tablature.rendering import MIXES
from musician_studio.engine.tablature.wording import range_advice

EXAMPLE = "Example slap line"
HIGHEST_SHOWN_MIDI = 84
BOX_SEMITONES = 2.8  # tall enough to hold the note's name
USUAL_WIDTH_PX = 1000


class TablatureTab(ToolTab[Tablature]):
    headline = "Turn a bass line into tab"
    invitation = (
        "Drop a bass line or a whole song here: slapped, fingered or picked. You get tab with "
        "thumb, pull and ghost marks that you can hear, fix, print and open in your own editor."
    )
    hint = "Space plays · F flips between the sounds · V shows the page · F1: all keys"
    kind = ResultType(Tablature.load, work.sounds, (work.__name__, MODELS))

    def build(self) -> None:
        self._is_new = True
        self.frame.empty.add_button("Record…", self.record)
        self.spectrogram = self.views.add(SpectrogramView(self.timeline))
        self.staff = self.views.add(StaffView(self.timeline), 0)
        self.pages = self.views.add(PageView(self.timeline))
        self.view = self.side.add_choice(
            "View", {False: "Along the recording", True: "Page"}, self._show_page, "V"
        )
        self.keys.add(
            "V", "The page, or the recording", lambda: self.view.choose(not self.view.value)
        )
        self.playing = StyleChoice(self.state)
        self.frame.page.insertWidget(self.frame.page.indexOf(self.views), self.playing)
        self.setup = self.side.add(Setup(self.state, self.keys, self.advanced))
        self.editor = self.side.add(NoteEditor(self.state, self.keys))
        self.editor.chosen.connect(self._show_selection)
        for layer in (self.spectrogram.notes, self.staff.notes):
            layer.clicked.connect(self._choose_note)
        self.staff.double_clicked.connect(
            lambda seconds, y: self.editor.add_note(seconds, self.staff.staff.string_at(y))
        )
        self.pages.note_clicked.connect(self.editor.select)
        self.pages.double_clicked.connect(self.editor.add_note)
        self._show_page(False)

    def open_inputs(self, recordings: list[Path], scores: list[Path]) -> None:
        for take in recordings:
            self.state.analyse(
                partial(transcribe_bass, take, **self.setup.options), take.stem, key=take
            )
        if scores:
            self.messages.note(
                f"Bass tab works from sound alone, and has no use for {quoted(scores[0])}."
            )

    def open_example(self) -> None:
        self.state.analyse(work.analyse_example, EXAMPLE, key=EXAMPLE)

    # Showing.

    def document_switched(self) -> None:
        self._is_new, self.editor.selected = True, None

    def show_result(self, result: Tablature) -> None:
        self.timeline.set_duration(result.duration)
        if self._is_new:
            self._is_new = False
            start = max(result.notes[0].onset - 0.4, 0) if result.notes else 0
            beats = USUAL_WIDTH_PX / ROOMY_PX_A_BEAT
            self.timeline.show(start, start + beats * 60 / result.tempo)
        self.state.warn_once([*result.warnings, *range_advice(result)])
        self.frame.say(*result.sentences())
        self.playing.refresh()
        self._draw_notes(result)
        self.staff.set_tab(result)
        if self.view.value:
            self.pages.set_tab(result)
        self.setup.refresh()
        self.editor.refresh()

    def show_nothing(self) -> None:
        self.setup.refresh()
        self.editor.refresh()

    def show_sound(self, recording: Recording | None, rendering: dict[str, Audio] | None) -> None:
        self.spectrogram.set_spectrogram(recording.spectrogram if recording else None)
        sounds = {"Recording": recording and recording.audio, **(rendering or {})}
        self.player.set_versions([Version(name, audio) for name, audio in sounds.items() if audio])

    def _draw_notes(self, result: Tablature) -> None:
        """A ghost has no pitch, so it lies under the lowest string."""
        theme, ink = colours(), inks()
        floor = result.tuning[0] - 4
        line = blend(theme.plot, theme.neutral, 0.6)
        self.spectrogram.set_y_range(floor - 2, HIGHEST_SHOWN_MIDI)
        self.spectrogram.marks.set_items(
            [Mark(n.onset, line, doubtful=n.doubtful) for n in result.notes]
        )
        self.spectrogram.notes.set_items([
            NoteBox(
                note.onset, note.end, note.heard_midi or note.midi or floor,
                ink["doubt" if note.doubtful else note.stroke or "plain"],
                "x" if note.midi is None else note_name(note.heard_midi or note.midi),
                note.doubtful, describe(result, note), height=BOX_SEMITONES,
            )
            for note in result.notes
        ])  # fmt: skip
        meanings = {"thumb": "thumb", "pull": "pull", "plain": "not slapped", "doubt": "doubtful"}
        self.spectrogram.set_title("Spectrogram", [(ink[k], text) for k, text in meanings.items()])
        marks = "T thumb · P pull · x ghost · h hammer-on · p pull-off · / slide · ? doubtful"
        self.staff.set_title("Tab", [("", marks)])

    def _show_page(self, shown: bool) -> None:
        for view in (self.spectrogram, self.staff):
            view.setVisible(not shown)
        self.views.show_scroll_bar(not shown)
        self.pages.setVisible(shown)
        if shown and self.result:
            self.pages.set_tab(self.result)

    def _show_selection(self, index: int | None) -> None:
        for layer in (self.spectrogram.notes, self.staff.notes):
            layer.select(() if index is None else (index,))
        self.pages.select(index)

    def _choose_note(self, index: int) -> None:
        self.editor.select(index)
        if note := self.editor.note:
            self.timeline.seek(note.onset)

    def exports(self, result: Tablature) -> Sequence[Export]:
        offered = [
            Export(title, AUDIO_ENDINGS, result.export, " tab")
            if ending in AUDIO_ENDINGS
            else Export(title, (ending,), result.export)
            for ending, title in FORMATS.items()
        ]
        for name, title in MIXES.items() if result.band else ():
            write = partial(work.write_mix, result, name)
            offered.append(Export(f"The song, {title.lower()}", AUDIO_ENDINGS, write, f" {name}"))
        return offered
