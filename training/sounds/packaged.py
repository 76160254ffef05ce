"""Real recordings from Debian's packages: speakers, guitarists, drums and noises."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np

from musician_studio.engine.audio import Samples, read_audio, resample
from training.signals import RATE, powers
from training.sounds.sound import Sound, note, passage

SPEAKERS = ("en_US", "fr_CA", "it_IT", "ru_RU")
SENTENCES_A_SPEAKER = 40
SENTENCE_BYTES = range(24_000, 80_000)  # three to ten seconds, which leaves out beeps and digits
RIFF_S, RIFFS_A_SONG = 8, 12
SONIC_PI_DRUMS = {
    "bd_": 36, "drum_bass": 36, "drum_heavy": 36, "drum_snare": 38, "sn_": 38, "elec_snare": 38,
    "drum_cymbal_closed": 42, "drum_cymbal_pedal": 44, "drum_cymbal_open": 46, "drum_splash": 49,
    "drum_cymbal_hard": 51, "drum_cymbal_soft": 51, "drum_tom_hi": 47, "drum_tom_mid": 45,
    "drum_tom_lo": 41, "drum_cowbell": 56,
}  # fmt: skip
SONIC_PI_GROOVES = ("loop_breakbeat", "loop_compus", "loop_perc", "drum_roll")
SONIC_PI_NOISES = (
    "loop_3d", "ambi_swoosh", "ambi_dark", "ambi_lunar", "ambi_sauna", "misc_burp", "misc_crow",
    "perc_door", "perc_till", "perc_sw", "mehackit_", "vinyl_hiss",
)  # fmt: skip


@dataclass(frozen=True)
class Package:
    names: str  # to install
    folder: Path
    read: Callable[[Path], Iterator[Sound]]


def _speakers(folder: Path) -> Iterator[Sound]:
    for speaker in (path for name in SPEAKERS for path in folder.glob(f"{name}_*")):
        files = [f for f in sorted(speaker.glob("*.g722")) if f.stat().st_size in SENTENCE_BYTES]
        for file in files[:: len(files) // SENTENCES_A_SPEAKER + 1]:
            with av.open(file, format="g722") as container:
                frames = [frame.to_ndarray()[0] for frame in container.decode(audio=0)]
            samples = (np.concatenate(frames) / 2**15).astype(np.float32)
            yield passage("speech", speaker.name[:5], resample(samples, 16_000, RATE))


def _guitarists(folder: Path) -> Iterator[Sound]:
    """A game's songs, each with its lead guitar in a file of its own."""
    for file in sorted(folder.glob("*/*/guitar.ogg")):
        samples = _read(file)
        pieces = samples[: len(samples) // (RIFF_S * RATE) * RIFF_S * RATE].reshape(
            -1, RIFF_S * RATE
        )
        playing = [each for each in pieces if powers(each, RATE).min() > 0.01 * np.mean(samples**2)]
        for piece in playing[:: len(playing) // RIFFS_A_SONG + 1]:
            yield passage("unlabelled guitar", file.parts[-3], piece)


def _sonic_pi(folder: Path) -> Iterator[Sound]:
    for file in sorted(folder.glob("*.flac")):
        if key := next((k for name, k in SONIC_PI_DRUMS.items() if file.stem.startswith(name)), 0):
            yield from note("drums", "sonic-pi", _read(file), key, file.stem)
        elif file.stem.startswith(SONIC_PI_GROOVES):
            yield passage("unlabelled drums", "sonic-pi", _read(file))
        elif file.stem.startswith("guit_"):
            yield passage("unlabelled guitar", "sonic-pi", _read(file))
        elif file.stem.startswith(SONIC_PI_NOISES):
            yield passage("noise", "sonic-pi", _read(file))


def _read(file: Path) -> Samples:
    return read_audio(file).mono(RATE)


PACKAGES = {
    "speakers": Package(
        "asterisk-core-sounds-{en,fr,it,ru}-g722", Path("/usr/share/asterisk/sounds"), _speakers
    ),
    "guitarists": Package(
        "fretsonfire-songs-{muldjord,sectoid}",
        Path("/usr/share/games/fretsonfire/data/songs"),
        _guitarists,
    ),
    "sonic-pi": Package("sonic-pi-samples", Path("/usr/share/sonic-pi/samples"), _sonic_pi),
}
