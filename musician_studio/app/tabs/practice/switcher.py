"""The three ways to look at a take, of which one is in sight: page, plots and progress."""

from __future__ import annotations

from functools import partial

from PySide6.QtWidgets import QHBoxLayout, QWidget

from musician_studio.app.tabs.practice.page import Legend, page_notes
from musician_studio.app.tabs.practice.plots import MEASURES, CorrectionPlots
from musician_studio.app.tabs.practice.progress import ProgressView
from musician_studio.app.tabs.state import TabState
from musician_studio.app.theme import colours
from musician_studio.app.views import ScorePage, ViewStack
from musician_studio.app.widgets import Choice, button
from musician_studio.app.widgets.transport import Transport
from musician_studio.engine.correction import Correction
from musician_studio.engine.correction.analysis import Inputs
from musician_studio.engine.correction.page import sheet_of
from musician_studio.engine.engraving import read_sheet

VIEWS = {"page": "V", "plots": "V", "progress": "G"}  # each with its key


class ViewSwitcher(QWidget):
    """The row of buttons over the views. It fills `stack`, and keeps what is in sight fresh."""

    def __init__(self, state: TabState[Correction], stack: ViewStack, transport: Transport) -> None:
        super().__init__()
        self._state, self._stack, self._transport = state, stack, transport
        self.view = self._wanted = "page"
        self._engraved: object = None
        self._has_page = True
        self.page = stack.add(ScorePage(state.timeline, modules=[sheet_of.__module__]))
        self.plots = CorrectionPlots(state.timeline, stack)
        self.progress = stack.add(ProgressView())
        self.buttons = {
            view: button(view.capitalize(), partial(self.choose, view), key)
            for view, key in VIEWS.items()
        }
        self.legend, self.measure = Legend(), Choice(MEASURES, self._show_measure)
        self.measure.setAccessibleName("The lowest plot")
        self.measure.setMinimumContentsLength(12)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(1, 0, 1, 0)
        layout.setSpacing(2)
        for choice in self.buttons.values():
            choice.setCheckable(True)
            layout.addWidget(choice)
        layout.addSpacing(8)
        layout.addWidget(self.legend, 1000)
        layout.addStretch(1)
        layout.addWidget(self.measure)
        self.page.failed.connect(self._fall_back)
        state.switched.connect(lambda: self.page.set_sheet(None))
        state.switched.connect(self._forget_page)
        self.choose("page")

    def choose(self, view: str) -> None:
        self._wanted = view
        self.view = view = "plots" if view == "page" and not self._has_page else view
        for name, choice in self.buttons.items():
            choice.setChecked(name == view)
        self.buttons["page"].setEnabled(self._has_page)
        plots = self.plots
        for name, widgets in (
            ("page", (self.page, self.legend)),
            ("plots", (plots.roll, plots.spectrogram, plots.strength, plots.curves, self.measure)),
            ("progress", (self.progress,)),
        ):
            for widget in widgets:
                widget.setVisible(name == view)
        self._stack.show_scroll_bar(view == "plots")
        self._transport.zoomed = self.page if view == "page" else self._state.timeline
        if view == "plots":
            self._state.timeline.reveal(self._state.timeline.playhead)

    def toggle(self, view: str) -> None:
        """To that view, or from it back to the page."""
        self.choose("page" if view == self.view else view)

    def expect(self, inputs: Inputs) -> None:
        """The engraver starts, and reads the score, while the take is being listened to."""
        self.page.jobs.warm_up()
        if inputs.score:
            job = partial(read_sheet, inputs.score, inputs.part)
            self.page.jobs.run(job, lambda _: None, key="next", urgent=False, failed=lambda _: None)

    def show_result(self, result: Correction) -> None:
        written = [(note.position, note.midi) for note in result.notes if not result.score]
        if self._engraved != (result.score, result.part, written):
            self._forget_page()
            self._engraved = (result.score, result.part, written)
            self.page.set_sheet(partial(sheet_of, result))
        notes = page_notes(result, colours())
        self.page.set_notes(notes)
        self.legend.show_signs(notes)
        self.plots.show_result(result)

    def _forget_page(self) -> None:
        self._engraved, self._has_page = None, True
        self.choose(self._wanted)

    def _fall_back(self, reason: str) -> None:
        self._has_page = False
        self.choose(self._wanted)
        self._state.messages.warn(
            f"The notes cannot be engraved, so they are shown as a piano roll. {reason}"
        )

    def _show_measure(self, measure: str) -> None:
        self.plots.measure = measure
        if self._state.result:
            self.plots.show_result(self._state.result)
