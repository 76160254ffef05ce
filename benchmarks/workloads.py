"""What the speed benchmark runs: real recordings and their scores, repeated to a given length."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
import soundfile

from benchmarks.common import Signal, load
from musician_studio.engine.score import Part, read_score

RATE = 44_100
TICKS = 480
CHORALE = "bach10/02"  # 40 s, each part recorded alone
PLAYERS = ("violin", "clarinet", "saxophone", "bassoon")
RIFF = "riffs/slap0.ogg"
SONG = "lines/band-Punk.ogg"
PHRASE = "slips/violin.mid"

Arguments = list[object]


@dataclass(frozen=True)
class Workload:
    """`make` is given the recordings, a scratch folder and `seconds`, and writes the inputs."""

    tool: str
    title: str
    seconds: int
    make: Callable[[Path, Path, int], Arguments]
    peer: str = ""
    long: bool = False


def scored_take(recordings: Path, folder: Path, seconds: int) -> Arguments:
    # The peer's script corrects the audio, and not only finds the notes, if the name has "slips".
    return _chorale(recordings, folder / "slips.wav", seconds, [0])


def _stereo_take(recordings: Path, folder: Path, seconds: int) -> Arguments:
    return _chorale(recordings, folder / "stereo.wav", seconds, [0], gains=(0.8, 0.6))


def _take_alone(recordings: Path, folder: Path, seconds: int) -> Arguments:
    return scored_take(recordings, folder, seconds)[:1]


def _duet(recordings: Path, folder: Path, seconds: int) -> Arguments:
    inputs = _chorale(recordings, folder / "duet.wav", seconds, [0, 3])
    return [*inputs, "--parts", "violin,bassoon"]


def _quartet(recordings: Path, folder: Path, seconds: int) -> Arguments:
    return [*_ensemble(recordings, folder, seconds), "--parts", ",".join(PLAYERS)]


def _ensemble(recordings: Path, folder: Path, seconds: int) -> Arguments:
    left = np.linspace(0.8, 0.2, len(PLAYERS))
    stereo = _players(recordings, range(len(PLAYERS))) @ np.stack([left, 1 - left], axis=1)
    return [_write_repeated(folder / "quartet.wav", stereo, seconds)]


def _riff(recordings: Path, folder: Path, seconds: int) -> Arguments:
    return [_write_repeated(folder / "riff.wav", load(recordings / RIFF, RATE), seconds)]


def _song(recordings: Path, folder: Path, seconds: int) -> Arguments:
    mix = load(recordings / SONG, RATE)
    return [_write_repeated(folder / "song.wav", np.column_stack([mix, mix]), seconds)]


def phrase(recordings: Path, folder: Path, seconds: int) -> Arguments:
    parts = read_score(recordings / PHRASE).parts
    quarters = 2 * seconds  # at MIDI's own tempo
    return [_write_score(folder / "phrase.mid", parts, quarters), "--mark", "dolce"]


WORKLOADS = (
    Workload("correct", "take with its score", 35, scored_take, "synctoolbox"),
    Workload("correct", "take with its score", 350, scored_take, "synctoolbox"),
    Workload("correct", "take with its score", 600, scored_take),
    Workload("correct", "stereo take with its score", 1800, _stereo_take, long=True),
    Workload("correct", "take with no score", 35, _take_alone),
    Workload("correct", "take with no score", 350, _take_alone),
    Workload("violin", "phrase from a score", 15, phrase, "fluidsynth"),
    Workload("violin", "phrase from a score", 150, phrase, "fluidsynth"),
    Workload("tab", "slap line", 18, _riff, "basic-pitch"),
    Workload("tab", "slap line", 180, _riff, "basic-pitch"),
    Workload("tab", "whole song", 180, _song),
    Workload("tab", "slap line", 1800, _riff, long=True),
    Workload("separate", "duet with its score", 30, _duet, "nmf"),
    Workload("separate", "duet with its score", 300, _duet, "nmf"),
    Workload("separate", "stereo quartet", 180, _quartet),
    Workload("separate", "stereo quartet", 1800, _quartet, long=True),
    Workload("detect", "stereo quartet", 180, _ensemble),
    Workload("detect", "stereo quartet", 1800, _ensemble),
    Workload("detect", "stereo quartet", 3600, _ensemble, long=True),
)


def _chorale(
    recordings: Path,
    path: Path,
    seconds: int,
    players: Sequence[int],
    gains: Sequence[float] = (1,),
) -> Arguments:
    """The mix of some players, and the score of about as much of the music as it holds."""
    mix = _players(recordings, players).sum(axis=1)
    score = read_score(recordings / CHORALE / "score.mid")
    parts = [score.parts[index] for index in players]
    quarters = _length(parts) * seconds * RATE / len(mix)
    score_path = _write_score(path.with_suffix(".mid"), parts, quarters)
    return [_write_repeated(path, np.outer(mix, gains).squeeze(), seconds), "--score", score_path]


def _players(recordings: Path, players: Sequence[int]) -> Signal:
    sounds = [load(recordings / CHORALE / f"{PLAYERS[index]}.flac", RATE) for index in players]
    return np.stack([sound[: min(map(len, sounds))] for sound in sounds], axis=1)


def _write_repeated(path: Path, sound: Signal, seconds: int) -> Path:
    frames = sound.reshape(len(sound), -1) * (0.8 / np.abs(sound).max())
    with soundfile.SoundFile(path, "w", RATE, frames.shape[1], "PCM_16") as file:
        for written in range(0, seconds * RATE, len(frames)):
            file.write(frames[: seconds * RATE - written])
    return path


def _length(parts: Sequence[Part]) -> int:
    return math.ceil(max(note.end for part in parts for note in part.notes))


def _write_score(path: Path, parts: Sequence[Part], quarters: float) -> Path:
    """The parts, over and over, up to `quarters`."""
    song = mido.MidiFile(ticks_per_beat=TICKS)
    for part in parts:
        events = sorted(
            (round((lap + position) * TICKS), velocity, note.midi)
            for lap in range(0, math.ceil(quarters), _length(parts))
            for note in part.notes
            if lap + note.start < quarters
            for position, velocity in ((note.start, note.velocity), (note.end, 0))
        )
        track, now = song.add_track(), 0
        for tick, velocity, midi in events:
            kind = "note_on" if velocity else "note_off"
            track.append(mido.Message(kind, note=midi, velocity=velocity, time=tick - now))
            now = tick
    song.save(path)
    return path
