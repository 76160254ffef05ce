"""The microphone: a choice of device, a level meter, and recording or live listening."""

from __future__ import annotations

import math
import time
from pathlib import Path

from PySide6.QtCore import QRectF, QTimer, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from musician_studio.app.playback import Recorder
from musician_studio.app.playback.devices import device_names
from musician_studio.app.settings import Settings
from musician_studio.app.theme import colours
from musician_studio.app.timeline import clock
from musician_studio.app.widgets.controls import Choice, button, label
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import data_folder

TICK_MS = 50
FLOOR_DB = -60.0
LOUD_DB = -6.0
CLIPPING_DB = -0.2
FALL_DB_A_TICK = 1.5
CLIP_WARNING_S = 2.0


def recordings_folder() -> Path:
    return data_folder() / "recordings"


def _new_take() -> Path:
    stem = time.strftime("Take %Y-%m-%d %H.%M.%S")
    path = recordings_folder() / f"{stem}.wav"
    while path.exists():
        path = path.with_stem(f"{path.stem}+")
    return path


class LevelMeter(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.decibels = FLOOR_DB
        self.setMinimumWidth(120)
        self.setFixedHeight(12)
        self.setAccessibleName("Input level")

    def show_peak(self, peak: float) -> None:
        self.decibels = max(20 * math.log10(peak + 1e-9), self.decibels - FALL_DB_A_TICK, FLOOR_DB)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = colours()
        colour = theme.good if self.decibels < LOUD_DB else theme.warning
        width = self.width() * (1 - self.decibels / FLOOR_DB)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.grid))
            painter.fillRect(QRectF(0, 0, width, self.height()), QColor(colour))


class RecordBar(QWidget):
    """While it is open the input is heard, so that the level can be set before the take."""

    started = Signal(object)  # the take's path
    recorded = Signal(object)
    failed = Signal(str)
    warned = Signal(str)
    closed = Signal()

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._settings = settings
        self.recorder: Recorder | None = None
        self.take: Path | None = None
        self.count = 0  # the beat of a count-in
        self._clipped_at = -math.inf
        self._warning = ""
        self.device = Choice({}, self._change_device)
        self.device.setAccessibleName("Microphone")
        self.device.setMinimumContentsLength(18)
        self.meter = LevelMeter()
        self._state = label(wrap=False)
        self._state.setMinimumWidth(self.fontMetrics().horizontalAdvance("Too loud: turn it down"))
        self.record = button("", self.toggle, "R", role="primary")
        self._close = button("Close", self.finish, "Esc")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 2, 0, 2)
        for widget in (self.record, label("Microphone", wrap=False), self.device, self.meter):
            layout.addWidget(widget, int(widget is self.meter))
        layout.addWidget(self._state)
        layout.addWidget(self._close)
        self._timer = QTimer(self, interval=TICK_MS)
        self._timer.timeout.connect(self._tick)
        self.hide()

    def open(self, *, can_record: bool = True) -> None:
        self.record.setVisible(can_record)
        if self.recorder:
            return
        try:
            names = device_names("input")
        except StudioError as error:
            self.failed.emit(str(error))
            return
        self.device.set_options({"": "The system's choice", **{name: name for name in names}})
        self.device.set_value(self._settings.stored.input_device)
        self.recorder = Recorder(self.device.value)
        self._timer.start()
        self._refresh()
        self.show()

    def toggle(self) -> None:
        """The next step: open, start recording, or stop."""
        if self.take:
            self.finish()
        elif not self.recorder or self.record.isHidden():
            self.open()
        else:
            self.take = _new_take()
            self.recorder.record(self.take)
            self.started.emit(self.take)
            self._refresh()

    def finish(self) -> None:
        """Close the input. A take under way is kept."""
        recorder, take, self.recorder, self.take = self.recorder, self.take, None, None
        if not recorder:
            return
        self._timer.stop()
        self.count = 0
        self.hide()
        recorder.close()
        if take and recorder.recorded_s:
            self.recorded.emit(take)
        if recorder.loss:
            self.warned.emit(recorder.loss)
        if recorder.error:
            self.failed.emit(recorder.error)
        self.closed.emit()

    def _change_device(self, name: str) -> None:
        self._settings.change(input_device=name)
        if self.recorder:
            self.recorder.close()
            self.recorder = Recorder(name)

    def _tick(self) -> None:
        if not self.recorder or self.recorder.error:
            self.finish()
            return
        if self._warning != (warning := self.recorder.warning):
            self._warning = warning
            if warning:
                self.warned.emit(warning)
        self.meter.show_peak(self.recorder.peak())
        if self.meter.decibels > CLIPPING_DB:
            self._clipped_at = time.monotonic()
        self._refresh()

    def _refresh(self) -> None:
        if time.monotonic() - self._clipped_at < CLIP_WARNING_S:
            self._state.setText("Too loud: turn it down")
        elif self.take and self.recorder:
            self._state.setText(f"Recording {clock(self.recorder.recorded_s)}")
        elif self.count:
            self._state.setText("Count-in:  " + "  ".join(map(str, range(1, self.count + 1))))
        else:
            self._state.setText("Listening" if self.record.isHidden() else "Not recording yet")
        self.record.setText("■  Stop recording" if self.take else "●  Start recording")
        self.device.setEnabled(not self.take)
        self._close.setEnabled(not self.take)
