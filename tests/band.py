"""A synthesized singer, guitarist and drummer: eight seconds each, and equally loud."""

from functools import cache

import numpy as np

from musician_studio.engine.audio import Audio, write_audio
from training.maker import Note, Piece
from training.maker.players.singer import Singer, sing
from training.signals import RATE

SECONDS = 8
TIME = np.arange(SECONDS * RATE) / RATE
MELODY = (64, 67, 69, 67, 71, 69, 67, 64, 62, 64, 67, 69, 64)


def levelled(sound):
    return (0.05 * sound / sound.std()).astype(np.float32)


@cache
def voice(first_s=0.3):
    random = np.random.default_rng(3)
    notes = [
        Note(first_s + 0.55 * i, first_s + 0.55 * (i + 1), key) for i, key in enumerate(MELODY)
    ]
    singer = Singer(words="any", tract=1.15, scooped=0.6, vibrato=0.35, unsteadiness=0.1)
    return levelled(sing(notes, None, singer, Piece.draw(random, SECONDS), random).samples)


@cache
def guitar():
    """Strummed chords whose treble dies first."""
    sound = np.zeros(len(TIME))
    numbers = np.arange(1, 16)[:, None]
    ring = TIME[:RATE]
    for beat in range(SECONDS - 1):
        for string, key in enumerate(((40, 47, 52, 55, 59), (45, 52, 57, 60, 64))[beat // 2 % 2]):
            partials = np.sin(2 * np.pi * 440 * 2 ** ((key - 69) / 12) * numbers * ring)
            levels = np.sin(0.55 * numbers) / numbers * np.exp(-ring * (1.5 + 0.5 * numbers))
            start = round((0.3 + beat + 0.012 * string) * RATE)
            sound[start:][:RATE] += (levels * partials).sum(axis=0) * np.minimum(30 * (1 - ring), 1)
    return levelled(sound)


@cache
def drums(until_s=SECONDS):
    noise = np.random.default_rng(1).normal(size=len(TIME))
    since_kick, since_snare, since_hat = TIME % 1, (TIME + 0.5) % 1, TIME % 0.25
    kick = np.sin(2 * np.pi * (52 * since_kick - 2 * np.exp(-since_kick / 0.02)))
    snare = 0.5 * noise + 0.6 * np.sin(2 * np.pi * 190 * since_snare)
    hat = 0.04 * np.diff(noise, 2, prepend=[0, 0]) * np.exp(-since_hat / 0.03)
    kit = kick * np.exp(-since_kick / 0.09) + snare * np.exp(-since_snare / 0.06) + hat
    return levelled(kit) * (until_s > TIME)


def record(path, *sounds):
    write_audio(path, Audio(np.sum(sounds, axis=0)[:, None], RATE))
    return path
