"""This take among the others of its piece: what has changed, flipping, and recording again."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox

from musician_studio.app.playback import Version
from musician_studio.app.tabs.practice import work
from musician_studio.app.tabs.state import TabState
from musician_studio.app.widgets import Section, button, label, row
from musician_studio.engine.correction import Correction
from musician_studio.engine.correction.takes.comparing import extent, progress_in_words, when
from musician_studio.engine.correction.takes.count_in import notes_between
from musician_studio.engine.correction.takes.history import History, Take, forget, history_of
from musician_studio.engine.correction.wording.phrases import bar_range


def take_names(history: History) -> dict[int, str]:
    """By place, the newest first."""
    return {
        place: f"Take {place + 1}, {extent(take, history) or when(take)}"
        for place, take in reversed(list(enumerate(history.takes)))
    }


class Takes(Section):
    """`other` is the take to flip against, as a version of the one in sight."""

    history_changed = Signal()
    other_changed = Signal()
    record_asked = Signal()

    def __init__(self, state: TabState[Correction]) -> None:
        super().__init__()
        self._state = state
        self.history = History()
        self.other: Version | None = None
        self._forgotten: set[str] = set()  # recordings, which an edit must not bring back
        self.heading, self.progress = self.add(label(role="heading")), self.add(label())
        self.flip = self.add_choice(
            "Flip with", {}, self._flip_with, "F then flips between the two, at the same bar"
        )
        tip = "After a count-in at the tempo that you hear; the selected bars, if any (A)"
        self.record = button("", self.record_asked.emit, tip)
        self.click = QCheckBox("Click")
        self.click.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.click.setToolTip("Keep the metronome going after the count-in. Best on headphones.")
        self.add(row(self.record, self.click, stretch=self.record))
        state.switched.connect(self._clear)
        state.changed.connect(self._follow_result)
        state.timeline.selection_changed.connect(self._name_bars)
        self._clear()

    def forget(self, take: Take | None) -> None:
        """One take, or all of the piece."""
        self._forgotten |= {each.source for each in ([take] if take else self.history.takes)}
        self._state.jobs.drop("history")
        self._state.jobs.run(partial(forget, self.history.piece, take), lambda _: self._look_up())

    def _clear(self) -> None:
        for key in ("history", "other take"):
            self._state.jobs.drop(key)
        self.other, self._judged = None, list[object]()
        self._show(History())

    def _follow_result(self) -> None:
        """A strength changes no verdict, so its slider never waits for the history."""
        self._name_bars()
        notes = self._state.result.notes if self._state.result else ()
        judged: list[object] = [(n.position, n.onset, n.status, n.slip_ms, n.flags) for n in notes]
        judged.append(len(self._state.documents))  # another take may have joined
        if judged != self._judged:
            self._judged = judged
            self._look_up()

    def _look_up(self) -> None:
        if result := self._state.result:
            job = partial(history_of, result, remember=result.source not in self._forgotten)
            self._state.jobs.run(
                job, self._show, key="history", urgent=False, failed=self._state.messages.notify
            )

    def _show(self, history: History) -> None:
        before, self.history = self.history, history
        names, current = take_names(history), history.current
        others = {place: name for place, name in names.items() if place != current}
        said = progress_in_words(history)
        self.heading.setText(f"Take {(current or 0) + 1} of {len(names)}")
        self.progress.setText(said)
        self.show_row(self.heading, current is not None and bool(others))
        self.show_row(self.progress, bool(said))
        self.show_row(self.flip, current is not None and bool(others))
        if (before.piece, len(before.takes)) != (history.piece, len(history.takes)):
            self.flip.set_options({None: "No other take", **others})
            self._flip_with(None)
        self.history_changed.emit()

    def _flip_with(self, place: int | None) -> None:
        def done(version: Version | None) -> None:
            self.flip.set_value(place if version else None)
            if version is not self.other:
                self.other = version
                self.other_changed.emit()

        def failed(message: str) -> None:
            self._state.messages.error(message)
            done(None)

        if place is None or self.history.current is None:
            self._state.jobs.drop("other take")
            done(None)
            return
        takes = self.history.takes
        job = partial(work.other_take, takes[self.history.current], takes[place], place + 1)
        title = Path(takes[place].source).stem
        self._state.jobs.run(job, done, title=title, key="other take", failed=failed)

    def _name_bars(self) -> None:
        result, span = self._state.result, self._state.timeline.selection
        notes = notes_between(result, span) if result and result.score and span else []
        what = bar_range(notes[0].bar, notes[-1].bar).lower() if notes else "again"
        self.record.setText(f"●  Record {what}".replace("&", "&&"))
