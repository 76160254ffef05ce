"""The instrument's body, and the room around it: the last filter in synthesis."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from musician_studio.engine.documents import DocumentFormat
from musician_studio.engine.pitches import hertz
from musician_studio.engine.threads import side_by_side
from musician_studio.engine.violin.model.instruments import Instrument
from musician_studio.engine.violin.model.motion import BANDS_HZ, RATE, Array, amplitude, fitted_file

STEPS_AN_OCTAVE = 96
GRID_HZ = (160.0, 20_480.0)  # from and to, for a violin
BODY_TAPS = 4096
DESIGN_SIZE = 1 << 16
SUBSONIC_HZ = 45.0

# The fit sees the body through many takes, which averages away its finest resonances. A short
# random tail puts back as many as real notes show in how their harmonics move under vibrato.
FINE_DECAY_S = 0.025
FINE_FROM_HZ = 2000.0
FINE_DB = -2.0
SYMPATHY_DECAY_S = 0.3  # of an open string's fundamental; higher partials die sooner
SYMPATHY_GAIN = 0.1  # at resonance, beside the direct sound
ROOM_DECAY_S = (0.13, 0.05)  # below and above `ROOM_SPLIT_HZ`: a reverberation time of 0.9 s
ROOM_SPLIT_HZ = 4000.0
ROOM_DELAY_S = 0.014
RING_S = 1.0
BLOCKS_TOGETHER = 4  # NumPy transforms so many in little more time than one


@dataclass(frozen=True)
class Body:
    """`level_db` is the response at `STEPS_AN_OCTAVE` steps an octave, from `lowest_hz` up."""

    level_db: tuple[float, ...]
    lowest_hz: float = GRID_HZ[0]


BODY_FORMAT = DocumentFormat("violin-body", 1, Body, paths=())


def grid_hz(lowest_hz: float) -> Array:
    steps = round(np.log2(GRID_HZ[1] / lowest_hz) * STEPS_AN_OCTAVE)
    return lowest_hz * 2 ** (np.arange(steps) / STEPS_AN_OCTAVE)


@cache
def _curve(body: str) -> tuple[Array, Array]:
    fitted = BODY_FORMAT.load(fitted_file(body))
    return grid_hz(fitted.lowest_hz), np.array(fitted.level_db)


def body_gain(frequencies: Array, body: str) -> Array:
    return amplitude(np.interp(frequencies, *_curve(body)))


def forget_bodies() -> None:
    """After a body has been fitted anew."""
    for remembered in (_curve, band_gain, body_response, instrument_response, instrument_power):
        remembered.cache_clear()


@cache
def band_gain(body: str) -> Array:
    """The body's mean power gain in each noise band."""
    frequencies = np.arange(0, RATE / 2, 4.0)
    bank = np.array([np.interp(frequencies, BANDS_HZ, row) for row in np.eye(len(BANDS_HZ))])
    return bank @ body_gain(frequencies, body) ** 2 / bank.sum(axis=1)


@cache
def body_response(body: str) -> Array:
    """The minimum-phase impulse response of the fitted body, which rings as resonances do."""
    frequencies = np.fft.rfftfreq(DESIGN_SIZE, 1 / RATE)
    subsonic = np.maximum(frequencies / SUBSONIC_HZ, 0.1).clip(max=1) ** 2
    cepstrum = np.fft.irfft(np.log(body_gain(frequencies, body) * subsonic))
    cepstrum[1 : DESIGN_SIZE // 2] *= 2
    cepstrum[DESIGN_SIZE // 2 + 1 :] = 0
    response = np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[:BODY_TAPS]
    fade = np.hanning(2 * BODY_TAPS)[BODY_TAPS:] ** 0.5
    return (response - response @ fade / fade.sum()) * fade  # so that no offset gets through


@cache
def instrument_response(instrument: Instrument) -> Array:
    """The body with its finest resonances, and the open strings that ring in sympathy."""
    time = np.arange(round(RING_S * RATE), dtype=np.float32) / RATE
    fine_hz = FINE_FROM_HZ * instrument.scale
    fine = _tail(np.random.default_rng(1), FINE_DECAY_S, fine_hz, above=True)
    response = fine / np.linalg.norm(fine) * amplitude(FINE_DB)
    response[0] += 1
    for string in instrument.strings:
        for number in range(1, 5):
            decay_s = SYMPATHY_DECAY_S / number**0.7
            ring = np.exp(-time / decay_s) * np.sin(2 * np.pi * number * hertz(string) * time)
            response += ring * 2 * SYMPATHY_GAIN / (decay_s * RATE) * (1 - time / RING_S)
    return convolve(response, body_response(instrument.body))[: len(time)]


@cache
def instrument_power(instrument: Instrument) -> Array:
    """The power gain of `instrument_response`, at steps of `RATE / DESIGN_SIZE` hertz."""
    return (np.abs(np.fft.rfft(instrument_response(instrument), DESIGN_SIZE)) ** 2).astype("f")


def in_room(response: Array, amount: float) -> Array:
    """At an `amount` of 1 the room is as loud as half the direct sound."""
    if amount == 0:
        return response
    room = 0.7 * amount * _room_tail()
    room[0] = 1
    return convolve(response, room)[: len(room)] / np.linalg.norm(room)


@cache
def _room_tail() -> Array:
    random = np.random.default_rng(2)
    low, high = ROOM_DECAY_S
    tail = _tail(random, low, ROOM_SPLIT_HZ, above=False)
    tail += _tail(random, high, ROOM_SPLIT_HZ, above=True)
    tail *= np.clip(np.arange(len(tail)) / RATE / ROOM_DELAY_S - 1, 0, 1)
    return tail / np.linalg.norm(tail)


def _tail(random: np.random.Generator, decay_s: float, split_hz: float, *, above: bool) -> Array:
    """Decaying noise on one side of a frequency."""
    size = round(RING_S * RATE)
    low = 1 / (1 + (np.fft.rfftfreq(size, 1 / RATE) / split_hz) ** 4)
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(size)) * (1 - low if above else low))
    return noise * np.exp(-np.arange(size) / RATE / decay_s)


def convolve(samples: Array, response: Array) -> Array:
    """In blocks, so that memory stays that of the result."""
    size = 1 << int(np.ceil(np.log2(len(response) + min(len(samples), len(response)))))
    step = size - len(response) + 1
    spectrum = np.fft.rfft(response.astype(samples.dtype), size)
    result = np.zeros(len(samples) + size, samples.dtype)

    def filtered(starts: range) -> tuple[range, Array]:
        blocks = np.zeros((len(starts), size), samples.dtype)
        for block, start in zip(blocks, starts):
            block[: min(step, len(samples) - start)] = samples[start : start + step]
        spectra = np.fft.rfft(blocks, norm="ortho")  # with a norm, NumPy keeps to single precision
        spectra *= spectrum
        return starts, np.fft.irfft(spectra, norm="ortho")

    every = range(0, len(samples), step)
    groups = (every[i : i + BLOCKS_TOGETHER] for i in range(0, len(every), BLOCKS_TOGETHER))
    for starts, blocks in side_by_side(filtered, groups):
        for start, block in zip(starts, blocks):
            result[start : start + size] += block
    return result[: len(samples) + len(response) - 1]
