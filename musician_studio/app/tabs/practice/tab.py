"""Practice: see where a take rushed and dragged, and hear it as it was meant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from musician_studio.app.exports import Export
from musician_studio.app.media import Recording, part_names
from musician_studio.app.playback import Version
from musician_studio.app.tabs.base import ToolTab
from musician_studio.app.tabs.practice import work
from musician_studio.app.tabs.practice.note_editor import NoteEditor
from musician_studio.app.tabs.practice.plots import MEASURES, CorrectionPlots
from musician_studio.app.tabs.practice.work import Rendering
from musician_studio.app.tabs.state import MODELS, ResultType
from musician_studio.app.widgets import FileField, PartChoice
from musician_studio.app.widgets.record_bar import recordings_folder
from musician_studio.engine.audio import AUDIO_ENDINGS
from musician_studio.engine.correction import Correction
from musician_studio.engine.correction.analysis import Inputs, correct_again
from musician_studio.engine.correction.editing import adjust
from musician_studio.engine.correction.exports import write_notes_csv
from musician_studio.engine.correction.wording import sentences
from musician_studio.engine.errors import quoted
from musician_studio.engine.files import data_folder

EXAMPLE = "Example take"
FIRST_NOTES = 80


def _smoothness_text(value: float) -> str:
    return "automatic" if not value else f"{'smoother' if value > 0 else 'freer'} {abs(value):.1f}"


class PracticeTab(ToolTab[Correction]):
    headline = "Hear your take as you meant it"
    invitation = (
        "Drop a recording of one instrument here, with its score (MusicXML or MIDI) if you have "
        "it. You will see where you rushed and dragged, and hear the take without the slips but "
        "with your own phrasing."
    )
    hint = "Space plays · F flips between original and corrected · drag to select · F1: all keys"
    kind = ResultType(Correction.load, work.render, (work.__name__, MODELS, "scipy.linalg"))

    def build(self) -> None:
        self._inputs = Inputs()  # for the next take: the last that were chosen or shown
        self._shown: object = None
        self.plots = CorrectionPlots(self.timeline, self.views)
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
        self.strength = self._settings.add_slider(
            "Strength",
            (0, 1),
            partial(self._adjust, "strength"),
            value=1,
            tip="How much of each slip is taken out",
        )
        self.smoothness = self._settings.add_slider(
            "Smoothness",
            (-1, 1),
            partial(self._adjust, "smoothness"),
            value=0,
            steps=20,
            text=_smoothness_text,
            tip="Smoother counts more of your timing as slips; freer counts more as phrasing",
        )
        self.measure = self._settings.add_choice("Plot", MEASURES, self._show_measure)
        self.editor = self.side.add(NoteEditor(self.state, self.keys, self.plots))
        self.method = self.advanced.add_method(lambda method: self._use("Method", method=method))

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
            self._analyse(take)

    def open_take(self, take: Path, score: Path | None, part: int | None) -> None:
        self._inputs = Inputs(str(score), part) if score else Inputs()
        self._analyse(take)

    def open_example(self) -> None:
        self.state.analyse(work.analyse_example, EXAMPLE, key=EXAMPLE)

    def _analyse(self, take: Path) -> None:
        self.state.analyse(partial(work.analyse_take, take, self._inputs), take.stem, key=take)

    def _with_score(self, score: str) -> Inputs:
        same = score == self._inputs.score
        return self._inputs if same else Inputs(score, method=self._inputs.method)

    def _open_score(self, path: Path) -> None:
        """It is read first, so that one that cannot be is never kept for later takes."""
        job = partial(part_names, path)
        self.jobs.run(job, lambda _: self._use_score(str(path)), title=path.name)

    def _use_score(self, score: str) -> None:
        """For the takes under way, else for those that have no score, else for the one in sight."""
        inputs = self._inputs = self._with_score(score)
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
        self.state.edit_in_worker(partial(adjust, **{name: value}), name.capitalize(), merge=True)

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
        self.state.warn_once(result.warnings)
        verdict, *details = sentences(result)
        self.frame.say(verdict, " ".join(details))
        self.plots.show_result(result)
        self.editor.refresh()
        self._show_inputs()
        self.towards.set_value(result.towards)
        self.strength.set_value(result.strength)
        self.smoothness.set_value(result.smoothness)

    def show_nothing(self) -> None:
        self.editor.refresh()
        self._show_inputs()

    def show_sound(self, recording: Recording | None, rendering: Rendering | None) -> None:
        self.plots.spectrogram.set_spectrogram(recording.spectrogram if recording else None)
        self.plots.show_strength(rendering.strength if rendering else None)
        others = rendering.versions if rendering else ()
        self.player.set_versions(
            [Version("Original", recording.audio), *others] if recording else []
        )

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
        self.side.show_row(self._settings, self.result is not None)
        self._settings.show_row(self.towards, inputs.reference is not None)

    def _show_measure(self, measure: str) -> None:
        self.plots.measure = measure
        self.redraw()

    def exports(self, result: Correction) -> Sequence[Export]:
        return [
            Export(
                "Corrected audio", AUDIO_ENDINGS, partial(work.export_audio, result), " corrected"
            ),
            Export("Notes as a table", (".csv",), partial(write_notes_csv, result), " notes"),
            Export("Picture", (".png",), partial(work.export_picture, result)),
        ]
