"""Separate: solo one player of an ensemble, or mute your own part and play along."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QLineEdit, QMenu

from musician_studio.app.exports import Export, Staging
from musician_studio.app.media import Recording
from musician_studio.app.playback import Version
from musician_studio.app.tabs.base import ToolTab
from musician_studio.app.tabs.separation import work
from musician_studio.app.tabs.separation.lanes import Lanes
from musician_studio.app.tabs.separation.mixer import PartMixer
from musician_studio.app.tabs.separation.note_mover import NoteMover
from musician_studio.app.tabs.separation.work import Inputs, Rendering
from musician_studio.app.tabs.state import MODELS, ResultType
from musician_studio.app.widgets import FileField, button, row
from musician_studio.app.widgets.controls import literal
from musician_studio.engine.audio import AUDIO_ENDINGS
from musician_studio.engine.errors import quoted
from musician_studio.engine.separation import Separation
from musician_studio.engine.separation.assigning.parts import RESIDUAL
from musician_studio.engine.separation.assigning.roles import title_of
from musician_studio.engine.separation.exports import export_parts, labels, without

EXAMPLE = "Example ensemble"
REMIX = "Remix"
FIRST_NOTES = 200


class SeparationTab(ToolTab[Separation]):
    headline = "Hear one player, or play along with the rest"
    invitation = (
        "Drop a recording of a duet, a small ensemble or a band here. Name the instruments on "
        "the left if you know them, and add the score (MusicXML or MIDI) if you have it: both make "
        "the parts cleaner."
    )
    hint = "Space plays · S solos each part in turn · M mutes · F flips to the original · F1: keys"
    kind = ResultType(Separation.load, work.render, (work.__name__, MODELS, "scipy.sparse"))

    def build(self) -> None:
        self._waiting = Inputs()  # chosen while there was no recording
        self._shown: object = None
        self.lanes = Lanes(self.timeline, self.views)

        self.parts = self.side.add(
            QLineEdit(placeholderText="Find them for me"),
            "Parts",
            "The instruments, with commas: violin, violin, cello. Of two, the first is the higher.",
        )
        self.parts.returnPressed.connect(self._apply_parts)
        self.add_part, self.instruments = button("Add"), QMenu(self)
        self.add_part.setMenu(self.instruments)
        self.instruments.aboutToShow.connect(self._list_instruments)
        self.again = button("Separate again", self._apply_parts, "With these parts")
        self.side.add(row(self.add_part, self.again))
        self.score = self.side.add(
            FileField(self._choose_score, lambda: self._use("No score", score=None)), "Score"
        )
        self._listening_to = self.side.add_section(REMIX)
        self.mixer = self._listening_to.add(PartMixer(self._remix))
        self.practice, self.practice_menu = button("Send to Practice"), QMenu(self)
        self.practice.setMenu(self.practice_menu)
        self._listening_to.add(self.practice, tip="See and correct the timing of one part")
        self.mover = self.side.add(NoteMover(self.state, self.keys, self.lanes))
        self.method = self.advanced.add_method(lambda method: self._use("Method", method=method))
        self.keys.add("S", "Solo each part in turn", self.mixer.solo_next)
        self.keys.add("M", "Mute each part in turn", self.mixer.mute_next)

    # Inputs.

    def open_inputs(self, recordings: list[Path], scores: list[Path]) -> None:
        """What belongs to the recording in sight is not passed on to another."""
        inputs = self._inputs()
        if self.result and recordings:
            own = Inputs.of(self.result)
            inputs = Inputs(inputs.parts if inputs.parts != own.parts else "", None, own.method)
        if len(scores) > 1:
            self.messages.note(f"One score is used at a time: {quoted(scores[0])}.")
        if not recordings:
            self._use_score(scores[0])
            return
        for mix in recordings:
            self._analyse(mix, replace(inputs, score=str(scores[0])) if scores else inputs)

    def open_example(self) -> None:
        self.state.analyse(work.analyse_example, EXAMPLE, key=EXAMPLE)

    def _analyse(self, mix: Path, inputs: Inputs) -> None:
        self.state.analyse(partial(work.analyse_mix, mix, inputs), mix.stem, key=mix)

    def _inputs(self) -> Inputs:
        """As they are in sight."""
        inputs = Inputs.of(self.result) if self.result else self._waiting
        return replace(inputs, parts=self.parts.text().strip(" ,"))

    def _use(self, label: str, **changes: Any) -> None:
        """For the recordings under way, else for the one in sight, else for the next."""
        self.messages.clear()
        inputs = replace(self._inputs(), **changes)
        under_way = [task.key for task in self.jobs.tasks if isinstance(task.key, Path)]
        for mix in under_way:
            self._analyse(mix, inputs)
        if self.document and not under_way:
            self.state.analyse_again(
                self.document, partial(work.analyse_again, inputs=inputs), label
            )
        elif not under_way:
            self.jobs.run(
                partial(work.check, inputs), lambda _: self._wait_with(inputs), title=label
            )

    def _wait_with(self, inputs: Inputs) -> None:
        self._waiting = inputs
        if not self.document:
            self._show_inputs(inputs)
            self.messages.note("Now drop the recording.")

    def _apply_parts(self) -> None:
        self._use("Parts")
        self.frame.take_focus()

    def _choose_score(self) -> None:
        if paths := self.files.choose("Choose the score"):
            self._use_score(paths[0])

    def _use_score(self, path: Path) -> None:
        """It names the parts itself."""
        self._use("Score", score=str(path), parts="", method="default")

    def _list_instruments(self) -> None:
        self.instruments.clear()
        for name in work.instrument_names():
            self.instruments.addAction(literal(title_of(name)), partial(self._add_part, name))

    def _add_part(self, name: str) -> None:
        self.parts.setText(", ".join(filter(None, [self.parts.text().strip(" ,"), name])))

    # Showing and hearing.

    def document_switched(self) -> None:
        self.mixer.set_names(())
        self._waiting = Inputs()
        self._show_inputs(self._waiting)

    def show_result(self, result: Separation) -> None:
        self.timeline.set_duration(result.duration)
        if self._shown != (self.document, result.parts, Inputs.of(result)):
            self._shown = (self.document, result.parts, Inputs.of(result))
            self.timeline.show_first(sorted({note.onset for note in result.notes}), FIRST_NOTES)
            self.mover.selected = None
            self.parts.setText(Inputs.of(result).parts)
            self.parts.setCursorPosition(0)
        self.state.warn_once(result.warnings)
        self.frame.say(result.summary, _details(result))
        self.lanes.show_result(result)
        self.mixer.set_names([*(part.name for part in result.parts), RESIDUAL])
        self.player.set_gains(self.mixer.gains)
        self.practice_menu.clear()
        for index, part in enumerate(result.parts):
            self.practice_menu.addAction(literal(part.name), partial(self._practise, index))
        self._show_inputs(self._inputs())
        self.show_sound(self.document.recording if self.document else None, self._rendering())

    def show_nothing(self) -> None:
        self._shown = None
        self._show_inputs(self._inputs())

    def show_sound(self, recording: Recording | None, rendering: Rendering | None) -> None:
        rendering = self._rendering()
        self.lanes.show_sound(recording, rendering)
        versions = [Version("Original", recording.audio)] if recording else []
        if recording and rendering:
            versions.append(Version(REMIX, rendering.tracks))
        self.player.set_versions(versions)

    def _rendering(self) -> Rendering | None:
        """The last one serves until the next is ready, unless its parts are other parts."""
        rendering = self.document.rendering if self.document else None
        return rendering if rendering and list(rendering.tracks) == list(self.mixer.gains) else None

    def _show_inputs(self, inputs: Inputs) -> None:
        if inputs.parts != self.parts.text().strip(" ,"):
            self.parts.setText(inputs.parts)
        self.parts.setPlaceholderText("As in the score" if inputs.score else "Find them for me")
        self.score.set_file(inputs.score)
        self.method.set_value(inputs.method)
        self.method.setEnabled(inputs.score is None)
        self.again.setEnabled(self.result is not None)
        self._listening_to.setVisible(self.result is not None)
        self.mover.refresh()

    def _remix(self) -> None:
        self.player.set_gains(self.mixer.gains)
        self.player.choose(REMIX)

    def _practise(self, index: int) -> None:
        if not (result := self.result):
            return
        score = Path(result.score) if result.score else None
        own = result.parts[index]
        part, title = (own.score_part or index + 1) if score else None, own.name

        def send(_: object) -> None:
            with self.messages.reporting():
                self.sent_to_practice.emit(staging.publish()[0], score, part)

        with self.messages.reporting():
            staging = Staging(work.kept_parts_folder(), is_folder=True)
            job = partial(work.export_part, result, index, staging.path)
            self.jobs.run(job, send, title=title, ended=staging.discard)

    def exports(self, result: Separation) -> Sequence[Export]:
        mixes = [
            (f"Play-along without {part.name}", without(result, index), f"without {label}")
            for index, (part, label) in enumerate(zip(result.parts, labels(result)))
        ]
        mixes.append(("The remix, as you hear it", list(self.mixer.gains.values()), "remix"))
        return [
            Export("All parts, into a folder", (), partial(export_parts, result)),
            *(
                Export(title, AUDIO_ENDINGS, partial(work.export_mix, result, gains), f" {suffix}")
                for title, gains, suffix in mixes
            ),
            Export(
                "Loudness as a table", (".csv",), partial(work.export_loudness, result), " loudness"
            ),
        ]


def _details(result: Separation) -> str:
    if result.method == "paper":
        return "The paper's method matches fixed tones, which seldom fit real players."
    doubtful = sum(note.doubtful for note in result.notes)
    how = (
        f"Guided by {quoted(result.score)}." if result.score else "Followed by ear, with no score."
    )
    if not doubtful:
        return how
    return f"{how} Dashed notes, {doubtful} of {len(result.notes)}, may be in the wrong part."
