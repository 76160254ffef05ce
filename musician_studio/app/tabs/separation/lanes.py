"""The Separate tab's views: every note's loudness by pitch, the mix, and a lane for each part."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from musician_studio.app.media import Recording
from musician_studio.app.tabs.separation.work import Rendering
from musician_studio.app.theme import colours
from musician_studio.app.timeline import Timeline, clock
from musician_studio.app.views import (
    Canvas,
    CurveLayer,
    Layer,
    NoteBox,
    PianoRoll,
    SpectrogramView,
    ViewStack,
)
from musician_studio.engine.listener import LOWEST_MIDI, PITCHES
from musician_studio.engine.pitches import note_name
from musician_studio.engine.separation import Separation
from musician_studio.engine.separation.assigning.parts import RESIDUAL, PartNote

LANE_PITCHES = (24.0, 108.0)
ROLL_HEIGHT, LANE_HEIGHT, RULER_HEIGHT = 18, 7, 2  # shares of the room
LEVEL_HEIGHT = 0.4  # of a lane: the harmonics stay in sight above it
SMALLEST_LANE_PX = 26
VISIBLE_LOUDNESS = 128


def colour_of(part: int | None) -> str:
    return colours().neutral if part is None else colours().of(part)


def describe(result: Separation, note: PartNote) -> str:
    owner = RESIDUAL if note.part is None else result.parts[note.part].name
    doubt = " (not sure)" if note.doubtful else ""
    return f"{note_name(round(note.pitch))} at {clock(note.onset, 1)}: {owner}{doubt}"


class _Loudness(Layer):
    """Each key in the colour of the part that is loudest on it, and the stronger the louder."""

    rendering: Rendering | None = None

    def draw(self, painter: QPainter, canvas: Canvas) -> None:
        if not (rendering := self.rendering):
            return
        view, frame_s = self.boundingRect(), rendering.frame_s
        step = max(int(view.width() / frame_s / max(canvas.rect.width(), 1)), 1)
        first = max(int(max(canvas.start, view.left()) / frame_s) - 1, 0) // step * step
        frames = slice(first, int(min(canvas.end, view.right()) / frame_s) + 2 * step, step)
        loudness, part = rendering.loudness[frames].T[::-1], rendering.loudest_part[frames].T[::-1]
        if not loudness.size:
            return
        tints = [QColor(colour_of(i)).rgb() & 0xFFFFFF for i in range(len(rendering.tracks))]
        opacity = np.square(loudness, dtype=np.uint32) // 255
        pixels = np.ascontiguousarray(np.array(tints, np.uint32)[part] | opacity << 24)
        count = pixels.shape[1]
        image = QImage(pixels.data, count, PITCHES, 4 * count, QImage.Format.Format_ARGB32)
        place = QRectF((first - 0.5) * frame_s, LOWEST_MIDI - 0.5, count * step * frame_s, PITCHES)
        painter.drawImage(canvas.transform.mapRect(place), image)


class Lane(SpectrogramView):
    """A spectrogram, with its level over time drawn across it."""

    def __init__(self, timeline: Timeline) -> None:
        super().__init__(timeline)
        self.level = self.add(CurveLayer(width=1, fill=LANE_PITCHES[0]))
        self.set_y_range(*LANE_PITCHES, [(pitch, note_name(pitch)) for pitch in (48, 84)])
        self.setMinimumHeight(SMALLEST_LANE_PX)

    def show_level(self, rendering: Rendering | None, column: int, colour: str) -> None:
        levels = rendering.levels[:, column] if rendering else np.zeros(0)
        times = (np.arange(len(levels)) + 0.5) * (rendering.frame_s if rendering else 0)
        low, high = LANE_PITCHES
        self.level.set_curve(times, low + LEVEL_HEIGHT * (high - low) * levels, colour)


class Lanes:
    def __init__(self, timeline: Timeline, views: ViewStack) -> None:
        self._timeline, self._views = timeline, views
        self.roll = views.add(PianoRoll(timeline), ROLL_HEIGHT)
        self.loudness = self.roll.add(_Loudness(pickable=False))
        self.loudness.setZValue(self.roll.notes.zValue() - 0.5)
        self.mix = views.add(Lane(timeline), LANE_HEIGHT)
        self.mix.set_title("Mix", [("", "spectrogram, and level over time")])
        self.parts: list[Lane] = []

    def show_result(self, result: Separation) -> None:
        if len(self.parts) != len(result.parts):
            for lane in self.parts:
                self._views.remove(lane)
            heights = [LANE_HEIGHT] * (len(result.parts) - 1) + [LANE_HEIGHT + RULER_HEIGHT]
            self.parts = [self._views.add(Lane(self._timeline), height) for height in heights]
        for lane, part in zip(self.parts, result.parts):
            lane.set_title(part.name)
        legend = [(colour_of(index), part.name) for index, part in enumerate(result.parts)]
        if any(note.part is None for note in result.notes):
            legend.append((colour_of(None), RESIDUAL))
        self.roll.set_title("Loudness of each note", legend)
        self.roll.set_notes([self._box(result, note) for note in result.notes])

    def show_sound(self, recording: Recording | None, rendering: Rendering | None) -> None:
        self.mix.set_spectrogram(recording.spectrogram if recording else None)
        self.mix.show_level(rendering, -1, colours().muted)
        for index, lane in enumerate(self.parts):
            lane.set_spectrogram(rendering.spectrograms[index] if rendering else None)
            lane.show_level(rendering, index, colour_of(index))
        self.loudness.rendering = rendering
        self.loudness.update()
        if rendering and not self.roll.notes.items:  # the paper's method finds no notes
            keys = np.flatnonzero(rendering.loudness.max(axis=0) > VISIBLE_LOUDNESS) + LOWEST_MIDI
            self.roll.set_y_range(keys.min(initial=60) - 2, keys.max(initial=72) + 2)

    @staticmethod
    def _box(result: Separation, note: PartNote) -> NoteBox:
        return NoteBox(
            note.onset, note.end, round(note.pitch), colour_of(note.part),
            doubtful=note.doubtful, tip=describe(result, note), opacity=0.2,
        )  # fmt: skip
