"""What is heard, block by block: one of several versions of the same music, and single notes.

Every change (a flip, a seek, a loop's end, a new gain or speed) starts a new voice and fades the
old one into it, so none can click.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import soxr
from numpy.typing import NDArray

from musician_studio.engine.audio import Audio, Samples
from musician_studio.engine.dsp.slowing import slowed

FADE_S = 0.015
READ_FRAMES = 1024
MOST_NOTES = 8

Times = Sequence[float] | NDArray[np.floating]
Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Version:
    """One way to hear the music: a sound, or named tracks of one sample rate that are mixed.

    `own_times[i]` in it is the same place in the music as `axis_times[i]` on the views' time axis.
    Without them the two are equal.
    """

    name: str
    sound: Audio | Mapping[str, Audio]
    axis_times: Times = ()
    own_times: Times = ()

    @property
    def tracks(self) -> Mapping[str, Audio]:
        return {self.name: self.sound} if isinstance(self.sound, Audio) else self.sound

    @property
    def duration(self) -> float:
        return max(track.duration for track in self.tracks.values())

    def own_time(self, axis_time: float) -> float:
        return _through(axis_time, self.axis_times, self.own_times)

    def axis_time(self, own_time: float) -> float:
        return _through(own_time, self.own_times, self.axis_times)


def _through(time: float, sources: Times, targets: Times) -> float:
    """Piecewise linear, and at an even pace before and after the map."""
    if not len(sources):
        return time
    inside = min(max(time, sources[0]), sources[-1])
    return float(np.interp(inside, sources, targets) + time - inside)


@dataclass(frozen=True)
class Programme:
    """What to play. `gains` are by track name, 1 where none is given; `loop` is in axis time."""

    version: Version
    gains: Mapping[str, float] = field(default_factory=dict)
    speed: float = 1.0
    loop: Span | None = None


class Voice:
    """A programme as stereo at the output's rate, from a time of its version's own."""

    def __init__(self, programme: Programme, start: float, rate: int) -> None:
        self.programme, self.time, self._rate = programme, start, rate
        self._blocks = self._resampled()
        self._ready: Samples = np.zeros((0, 2), np.float32)

    def take(self, frames: int) -> Samples:
        while len(self._ready) < frames:
            self._ready = np.concatenate([self._ready, next(self._blocks)])
        block, self._ready = self._ready[:frames], self._ready[frames:]
        self.time += frames * self.programme.speed / self._rate
        return block

    def _resampled(self) -> Iterator[Samples]:
        own_rate = next(iter(self.programme.version.tracks.values())).rate
        start = round(self.time * own_rate)
        blocks: Iterator[Samples]
        if self.programme.speed < 1:
            blocks = slowed(self._read, own_rate, start, self.programme.speed)
        else:
            blocks = (self._read(at, READ_FRAMES) for at in itertools.count(start, READ_FRAMES))
        if own_rate == self._rate:
            return blocks
        return map(soxr.ResampleStream(own_rate, self._rate, 2).resample_chunk, blocks)

    def _read(self, start: int, count: int) -> Samples:
        mixed = np.zeros((count, 2), np.float32)
        for name, track in self.programme.version.tracks.items():
            piece = track.samples[max(start, 0) : max(start + count, 0)]
            if track.channels > 2:
                piece = piece.mean(axis=1, keepdims=True)
            mixed[max(-start, 0) :][: len(piece)] += piece * self.programme.gains.get(name, 1.0)
        return mixed


class Mixer:
    """Not thread-safe: whoever renders also makes the changes."""

    def __init__(self, rate: int) -> None:
        self.rate = rate
        self._voice: Voice | None = None
        self._notes: list[Voice] = []
        rise = np.linspace(0, np.pi / 2, round(FADE_S * rate), dtype=np.float32)
        self._fade_out = (np.cos(rise) ** 2)[:, None]
        self._tail = self._fade_out[:0]  # what is left of the voices that were replaced
        self._faded_frames = len(rise)

    @property
    def position(self) -> float | None:
        """In axis time; None when the music is not playing."""
        voice = self._voice
        return voice.programme.version.axis_time(voice.time) if voice else None

    @property
    def silent(self) -> bool:
        return not (self._voice or self._notes or len(self._tail))

    def play(self, programme: Programme, position: float | None = None) -> None:
        """From `position`. With none, from the same place in the music, if it is still playing."""
        position = self.position if position is None else position
        if position is not None:
            self._fade_to(Voice(programme, programme.version.own_time(position), self.rate))

    def stop(self) -> None:
        self._fade_to(None)

    def add_note(self, sound: Audio) -> None:
        note = Voice(Programme(Version("note", sound)), 0, self.rate)
        self._notes = [*self._notes[1 - MOST_NOTES :], note]

    def render(self, frames: int) -> Samples:
        """The next (frames, 2) of output."""
        blocks = []
        while frames:
            count = min(frames, self._frames_before_turn() or frames)
            blocks.append(self._music(count))
            frames -= count
        block = np.concatenate(blocks)
        for note in self._notes:
            block += note.take(len(block))
        self._notes = [note for note in self._notes if note.time < note.programme.version.duration]
        return np.clip(block, -1, 1, out=block)

    def _frames_before_turn(self) -> int | None:
        """Go round the loop or stop if it is time to, and say how long until the next such turn."""
        if not (voice := self._voice):
            return None
        programme, version = voice.programme, voice.programme.version
        end = version.own_time(programme.loop[1]) if programme.loop else version.duration
        frames = round((end - voice.time) / programme.speed * self.rate)
        if frames > 0:
            return frames
        if programme.loop:
            self.play(programme, programme.loop[0])
        else:
            self.stop()
        return len(self._fade_out)

    def _fade_to(self, voice: Voice | None) -> None:
        self._tail = self._music(len(self._fade_out)) * self._fade_out
        self._voice, self._faded_frames = voice, 0

    def _music(self, frames: int) -> Samples:
        block = self._voice.take(frames) if self._voice else np.zeros((frames, 2), np.float32)
        if count := min(frames, len(self._tail)):
            block[:count] *= 1 - self._fade_out[self._faded_frames :][:count]
            block[:count] += self._tail[:count]
            self._tail, self._faded_frames = self._tail[count:], self._faded_frames + count
        return block
