"""A correction as a picture to keep or send. Call it through `work.export_picture`."""

from __future__ import annotations

import errno
from pathlib import Path

from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QVBoxLayout, QWidget

from musician_studio.app.media import load_recording
from musician_studio.app.tabs.practice.plots import CorrectionPlots
from musician_studio.app.theme import apply_theme
from musician_studio.app.timeline import Timeline
from musician_studio.app.views import ViewStack
from musician_studio.app.widgets import label
from musician_studio.engine.correction import Correction
from musician_studio.engine.correction.plots import onset_strength
from musician_studio.engine.correction.wording import sentences
from musician_studio.engine.files import atomic

HEIGHT_PX = 860
WIDTHS_PX = (1400, 4000)
PX_A_NOTE = 12
SHARPNESS = 1.5  # enough to print


def draw_picture(result: Correction, path: Path) -> None:
    """Always light, and wider for a long take."""
    recording = load_recording(Path(result.source))
    apply_theme("light")
    page = QWidget()
    timeline = Timeline(page)
    stack = ViewStack(timeline)
    stack.show_scroll_bar(False)
    plots = CorrectionPlots(timeline, stack)
    timeline.set_duration(result.duration)
    timeline.playhead_moved.emit(-result.duration)  # out of the picture
    plots.show_result(result)
    plots.show_strength(onset_strength(result, recording.audio))
    plots.spectrogram.set_spectrogram(recording.spectrogram)
    plots.spectrogram.set_title("Spectrogram, with onsets")
    layout = QVBoxLayout(page)
    layout.addWidget(label(Path(result.source).name, "title"))
    layout.addWidget(label(" ".join(sentences(result))))
    layout.addWidget(stack, 1)
    page.resize(min(max(PX_A_NOTE * len(plots.heard), WIDTHS_PX[0]), WIDTHS_PX[1]), HEIGHT_PX)
    page.grab()  # lays it out, with no need to show it
    QApplication.processEvents()
    image = QImage(page.size() * SHARPNESS, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(SHARPNESS)
    page.render(image)
    page.deleteLater()
    with atomic(path) as scratch:
        if not image.save(str(scratch)):
            raise OSError(errno.EIO, "the picture could not be stored")
