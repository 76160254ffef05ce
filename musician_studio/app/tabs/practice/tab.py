"""Practice: a take's slips on its own page of music, and the take as it was meant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout

from musician_studio.app.exports import Export
from musician_studio.app.media import Recording, part_names
from musician_studio.app.playback import Version
from musician_studio.app.tabs.base import ToolTab
from musician_studio.app.tabs.practice import work
from musician_studio.app.tabs.practice.advice import AdviceColumn
from musician_studio.app.tabs.practice.drill import Drill
from musician_studio.app.tabs.practice.note_editor import NoteEditor
from musician_studio.app.tabs.practice.switcher import ViewSwitcher
from musician_studio.app.tabs.practice.takes import Takes
from musician_studio.app.tabs.practice.work import ORIGINAL, Rendering
from musician_studio.app.tabs.state import MODELS, ResultType
from musician_studio.app.widgets import FileField, PartChoice
from musician_studio.app.widgets.record_bar import recordings_folder
from musician_studio.engine.audio import AUDIO_ENDINGS
from musician_studio.engine.correction import Correction
from musician_studio.engine.correction.analysis import Inputs, correct_again
from musician_studio.engine.correction.editing import adjust
from musician_studio.engine.correction.exports import write_notes_csv
from musician_studio.engine.correction.rendering import write_corrected
from musician_studio.engine.correction.takes.comparing import write_history_csv
from musician_studio.engine.correction.takes.count_in import count_in, to_play_again
from musician_studio.engine.correction.takes.history import Take
from musician_studio.engine.correction.wording import advice
from musician_studio.engine.errors import quoted
from musician_studio.engine.files import data_folder

EXAMPLE = "Example take"
FIRST_NOTES = 80
# Each strength's name, the curve that shows it, and what it acts on.
STRENGTHS = {
    "strength": ("Timing", "timing", "early and late"),
    "intonation": ("Pitch", "cents", "sharp and flat"),
    "dynamics": ("Loudness", "db", "too loud and too soft"),
}


def _smoothness_text(value: float) -> str:
    return "automatic" if not value else f"{'smoother' if value > 0 else 'freer'} {abs(value):.1f}"


class PracticeTab(ToolTab[Correction]):
    headline = "Hear your take as you meant it"
    invitation = (
        "Drop a recording of one instrument or voice here, with its score if you have it. You "
        "will see your slips marked on the music, learn which bars to practise, and hear the "
        "take without the slips but with your own phrasing."
    )
    hint = "Space plays · F flips · click a note to hear it · drag over bars to loop · F1: all keys"
    kind = ResultType(
        Correction.load, work.render, (work.__name__, MODELS, "scipy.linalg"), preview=work.preview
    )

    def build(self) -> None:
        self._inputs = Inputs()  # for the next take: the last that were chosen or shown
        self._shown: object = None
        self._bars_asked: tuple[float, float] | None = None  # of the take that is being recorded
        self._build_views()
        self.frame.empty.add_button("Record…", self.record)

        self.score = self.side.add(FileField(self._choose_score, self._remove_score), "Score")
        self.part = PartChoice(self.side, self.jobs, lambda part: self._use("Part", part=part))
        self.teacher = self.side.add(
            FileField(self._choose_teacher, lambda: self._use("Teacher", reference=None)),
            "Teacher",
            "A teacher's recording of the same score, to compare with",
        )
        self._settings = self.side.add_section("Correction")
        self.towards = self._settings.add_choice(
            "Towards",
            {"own": "Your phrasing", "reference": "The teacher's"},
            partial(self._adjust, "towards"),
        )
        self.strengths = {
            name: self._settings.add_slider(
                title, (0, 1), partial(self._adjust, name), value=1,
                tip=f"How much is taken out of the slips of notes that are {faults}",
            )
            for name, (title, _, faults) in STRENGTHS.items()
        }  # fmt: skip
        self.editor = self.side.add(NoteEditor(self.state, self.keys, self.plots, self.page))
        self.smoothness = self.advanced.add_slider(
            "Smoothness",
            (-1, 1),
            partial(self._adjust, "smoothness"),
            value=0,
            steps=20,
            text=_smoothness_text,
            tip="Smoother counts more of your timing as slips; freer counts more as phrasing",
        )
        self.method = self.advanced.add_method(lambda method: self._use("Method", method=method))

    def _build_views(self) -> None:
        self.switcher = switcher = ViewSwitcher(self.state, self.views, self.sound.transport)
        self.page, self.plots, self.progress = switcher.page, switcher.plots, switcher.progress
        self.takes = Takes(self.state)
        self.advice = AdviceColumn(self.takes)
        drill = Drill(self.advice, self.player, self.timeline)
        beside, above = QHBoxLayout(), QVBoxLayout()
        self.frame.page.addLayout(beside, 1)
        beside.addLayout(above, 1)
        beside.addWidget(self.advice)
        self.frame.page.removeWidget(self.views)
        above.addWidget(switcher)
        above.addWidget(self.views, 1)
        self.page.note_clicked.connect(self._hear_note)
        self.page.dragged.connect(self._loop_selection)
        self.takes.history_changed.connect(lambda: self.progress.show_history(self.takes.history))
        self.takes.other_changed.connect(self._flip_with_other)
        self.sound.record_bar.closed.connect(self._forget_bars)
        self.takes.record_asked.connect(self.record_again)
        self.progress.chart.bar_clicked.connect(self._go_to_bar)
        self.progress.open_asked.connect(self._open_again)
        self.progress.forget_asked.connect(self.takes.forget)
        self.progress.export.clicked.connect(lambda: self.files.export(self._history_export()))
        self.keys.add("V", "The plots, or the page", partial(switcher.toggle, "plots"))
        self.keys.add("G", "Your progress, or the page", partial(switcher.toggle, "progress"))
        self.keys.add("T", "Loop the next passage to work on", drill.next)
        self.keys.add("A", "Record again after a count-in; stop", self.record_again)

    # Inputs.

    def open_inputs(self, recordings: list[Path], scores: list[Path]) -> None:
        """Takes and scores come together or one by one, in either order."""
        if not recordings:
            self._open_score(scores[0])
            if len(scores) > 1:
                self.messages.note(f"One score is used at a time: {quoted(scores[0])}.")
            return
        if scores and self.document:  # perhaps another player's take of the same piece
            self._inputs = replace(self._inputs, part=None)
        for take in recordings:
            if scores:
                score = max(scores, key=lambda path: (take.stem.startswith(path.stem), path.stem))
                self._inputs = self._with_score(str(score))
            self._analyse(take, self._bars_asked if take.parent == recordings_folder() else None)

    def open_take(self, take: Path, score: Path | None, part: int | None) -> None:
        self._inputs = Inputs(str(score), part) if score else Inputs()
        self._analyse(take)

    def open_example(self) -> None:
        self.switcher.expect(Inputs())
        self.state.analyse(work.analyse_example, EXAMPLE, key=EXAMPLE)

    def record_again(self) -> None:
        """The selected bars, or else the whole piece."""
        result = self.result
        if self.sound.record_bar.take or self.sound.metronome.is_counting:
            self.sound.record_bar.finish()
        elif not result:
            self.record()
        else:
            notes, self._bars_asked = to_play_again(result, self.timeline.selection)
            click = self.takes.click.isChecked()
            self._inputs = Inputs.of(result)
            self.sound.record_after(count_in(result, notes, self.player.speed, click=click))

    def _forget_bars(self) -> None:
        self._bars_asked = None

    def _open_again(self, take: Take) -> None:
        if shown := [d for d in self.state.documents if d.result.source == take.source]:
            self.state.show(shown[-1])
        else:
            self._inputs = Inputs(take.score, take.part)
            self._analyse(Path(take.source), take.within)

    def _analyse(self, take: Path, within: tuple[float, float] | None = None) -> None:
        inputs = replace(self._inputs, within=within)
        self.switcher.expect(self._inputs)
        self.state.analyse(partial(work.analyse_take, take, inputs), take.stem, key=take)

    def _with_score(self, score: str) -> Inputs:
        same = score == self._inputs.score
        return self._inputs if same else Inputs(score, method=self._inputs.method)

    def _open_score(self, path: Path) -> None:
        """It is read first, so that one that cannot be is never kept for later takes."""
        job = partial(part_names, path)
        self.jobs.run(job, lambda _: self._use_score(str(path)), title=path.name)

    def _use_score(self, score: str) -> None:
        """For the takes under way, else for those that have no score, else for the one in sight."""
        inputs = self._inputs = replace(self._with_score(score), within=None)
        under_way = [task.key for task in self.jobs.tasks if isinstance(task.key, Path)]
        documents = [document for document in self.state.documents if not document.result.score]
        for take in under_way:
            self._analyse(take)
        if self.document and not under_way and not documents:
            documents = [self.document]

        def refused(message: str) -> None:
            self.messages.warn(f"{message} It will be used for the next take that you open.")

        for document in documents:
            change = partial(correct_again, inputs=inputs)
            self.state.analyse_again(document, change, "Score", refused)
        if not under_way and not documents:
            self.messages.note(f"{quoted(score)} is ready. Now drop your take, or record one.")
        self._show_inputs()

    def _use(self, label: str, **changes: Any) -> None:
        """Change the inputs of the take in sight, and of those to come."""
        self.messages.clear()
        self._inputs = replace(self._inputs_in_sight(), **changes)
        if self.document:
            change = partial(correct_again, inputs=self._inputs)
            self.state.analyse_again(self.document, change, label)
        else:
            self._show_inputs()

    def _choose_score(self) -> None:
        if paths := self.files.choose("Choose the score"):
            self.messages.clear()
            self._open_score(paths[0])

    def _remove_score(self) -> None:
        self._use("No score", **vars(Inputs()))

    def _choose_teacher(self) -> None:
        if paths := self.files.choose("Choose the teacher's recording"):
            self._use("Teacher", reference=str(paths[0]))

    def _pass_on_inputs(self, result: Correction) -> None:
        """The next take is probably of the same piece, even after a recording that went wrong."""
        folder = Path(result.source).parent
        failed_attempt = folder == recordings_folder() and not result.score
        if not failed_attempt and folder != data_folder() / "examples":
            self._inputs = Inputs.of(result)

    def _adjust(self, name: str, value: Any) -> None:
        title, measure, _ = STRENGTHS.get(name, (name.capitalize(), "timing", ""))
        self.state.edit_in_worker(partial(adjust, **{name: value}), title, merge=True)
        if measure != self.switcher.measure.value:
            self.switcher.measure.choose(measure)

    # Hearing.

    def _hear_note(self, index: int) -> None:
        note = self.result.notes[index] if self.result else None
        if note and note.onset is not None and note.end and not self.sound.record_bar.take:
            self.player.play_excerpt(note.onset, note.end)

    def _loop_selection(self) -> None:
        if self.timeline.selection and not self.sound.record_bar.take:
            self.player.set_looping(True)
            if not self.player.playing and not self.player.has_failed:
                self.player.play()

    def _go_to_bar(self, position: float) -> None:
        numbers = dict(self.result.bars) if self.result else {}
        played = [i for i, (_, bar) in enumerate(self.plots.bars) if bar == numbers.get(position)]
        if played:
            self.switcher.choose("page")
            self.editor.select_bar(played[0])
        else:
            self.messages.notify("This take does not reach that bar.")

    def _flip_with_other(self) -> None:
        self._show_sound()
        other = self.takes.other
        self.player.pair = (ORIGINAL, other.name) if other else ()
        self.player.choose(other.name if other else ORIGINAL)

    # Showing.

    def show_result(self, result: Correction) -> None:
        self.timeline.set_duration(result.duration)
        if self._shown != (self.document, Inputs.of(result)):
            self.timeline.show_first(
                sorted({n.onset for n in result.notes if n.onset}), FIRST_NOTES
            )
            self._shown = (self.document, Inputs.of(result))
            self.editor.selected = None
            self._pass_on_inputs(result)
            if result.within:  # so that the same bars are recorded again
                self.timeline.select((0, result.duration))
        self.state.warn_once(result.warnings)
        said = advice(result)
        self.frame.say(said.headline, " ".join(said.praise))
        self.advice.show_advice(said)
        self.switcher.show_result(result)
        self.editor.refresh()
        self._show_inputs()
        self.towards.set_value(result.towards)
        for name, slider in self.strengths.items():
            slider.set_value(getattr(result, name))
        self.smoothness.set_value(result.smoothness)

    def show_nothing(self) -> None:
        self.editor.refresh()
        self._show_inputs()

    def show_sound(self, recording: Recording | None, rendering: Rendering | None) -> None:
        self.plots.spectrogram.set_spectrogram(recording.spectrogram if recording else None)
        self.plots.show_strength(rendering.strength if rendering else None)
        others = [*(rendering.versions if rendering else ()), *filter(None, [self.takes.other])]
        self.player.set_versions([Version(ORIGINAL, recording.audio), *others] if recording else [])

    def _inputs_in_sight(self) -> Inputs:
        return Inputs.of(self.result) if self.result else self._inputs

    def _show_inputs(self) -> None:
        inputs = self._inputs_in_sight()
        self.part.set_score(inputs.score, inputs.part, undecided="" if self.result else "Find mine")
        self.score.set_file(inputs.score)
        self.teacher.set_file(inputs.reference)
        self.method.set_value(inputs.method)
        for control in (self.teacher, self.method):
            control.setEnabled(inputs.score is not None)
        self.smoothness.setEnabled(self.result is not None)
        self.side.show_row(self._settings, self.result is not None)
        self._settings.show_row(self.towards, inputs.reference is not None)

    def _history_export(self) -> Export:
        write = partial(write_history_csv, self.takes.history)
        return Export("History of this piece", (".csv",), write, " history")

    def exports(self, result: Correction) -> Sequence[Export]:
        return [
            Export("Marked page", (".pdf",), partial(work.export_pdf, result), " marked"),
            Export(
                "Corrected audio", AUDIO_ENDINGS, partial(write_corrected, result), " corrected"
            ),
            Export("Notes as a table", (".csv",), partial(write_notes_csv, result), " notes"),
            Export("Picture of the plots", (".png",), partial(work.export_picture, result)),
            self._history_export(),
        ]
