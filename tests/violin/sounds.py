"""Making and measuring the sounds that the violin's tests need."""

import numpy as np
import soundfile

from musician_studio.engine.pitches import hertz, midi_of
from musician_studio.engine.violin import play_violin

RATE = 44_100


def play(source, **options):
    """Typed notes last a second a beat, in no room, unless the options say otherwise."""
    return play_violin(source, **{"tempo": 60, "room": 0, **options}).render().samples[:, 0]


def between(samples, start, end):
    return samples[round(start * RATE) : round(end * RATE)]


def level_db(samples, start=0, end=1e4):
    return 10 * np.log10(np.mean(between(samples, start, end).astype(float) ** 2) + 1e-30)


def levels_db(samples, start, end, step=0.01):
    return np.array([level_db(samples, time, time + step) for time in np.arange(start, end, step)])


def spectrum(samples, start, end):
    clip = between(samples, start, end)
    size = max(1 << 17, len(clip))
    return np.fft.rfftfreq(size, 1 / RATE), np.abs(
        np.fft.rfft(clip * np.blackman(len(clip)), size)
    ) ** 2


def harmonic_db(samples, frequency, start, end):
    frequencies, power = spectrum(samples, start, end)
    return 10 * np.log10(power[np.abs(frequencies / frequency - 1) < 0.025].sum())


def cents_off(samples, midi, start, end):
    frequencies, power = spectrum(samples, start, end)
    cents = 1200 * np.log2(frequencies[1:] / hertz(midi))
    return np.average(cents[np.abs(cents) < 150], weights=power[1:][np.abs(cents) < 150])


def noise_db(samples, midi, start, end):
    """The share of the power that lies midway between the lower harmonics."""
    frequencies, power = spectrum(samples, start, end)
    number = frequencies / hertz(midi)
    band = (number > 0.6) & (number < 6.5)
    return 10 * np.log10(power[band & (np.abs(number % 1 - 0.5) < 0.2)].sum() / power[band].sum())


def brightness_hz(samples, start, end):
    frequencies, power = spectrum(samples, start, end)
    return np.average(frequencies[frequencies < 8000], weights=np.sqrt(power[frequencies < 8000]))


def rise_s(samples):
    levels = levels_db(samples, 0, 0.3, 0.005)
    return 0.005 * np.argmax(levels > levels.max() - 6)


def pitch_curve(samples, near, start, end):
    """MIDI pitch every 5 ms, by the phase of the fundamental within a third of `near`."""
    frequencies = np.fft.fftfreq(len(samples), 1 / RATE)
    band = np.exp(-(((frequencies / hertz(near) - 1) / 0.3) ** 6))
    phase = np.unwrap(np.angle(np.fft.ifft(np.fft.fft(samples) * band)))
    turns = between(phase, start, end)[::220] / (2 * np.pi)
    return midi_of(np.maximum(turns[3:] - turns[:-3], 0.1) * RATE / 660)


def click_db(samples):
    """The strongest burst above the highest harmonic, beside the loudest sound."""
    frames = np.lib.stride_tricks.sliding_window_view(samples, 256)[::64] * np.blackman(256)
    power = np.abs(np.fft.rfft(frames)) ** 2
    above = power[:, np.fft.rfftfreq(256, 1 / RATE) > 20_500].sum(axis=1)
    return 10 * np.log10(above.max() / power.sum(axis=1).max())


def tone(midi, seconds=1.0, *, slope=1.0, cents=0.0, speed=6.0, rise=0.03, hiss=0.0):
    """A note that owes nothing to the model: harmonic n has the amplitude 0.2 / n**slope."""
    time = np.arange(round(seconds * RATE)) / RATE
    frequency = hertz(midi + cents / 100 * np.sin(2 * np.pi * speed * time))
    phase = 2 * np.pi * np.cumsum(frequency) / RATE
    numbers = range(1, int(16_000 / hertz(midi)) + 1)
    wave = sum(0.2 * np.sin(number * phase) / number**slope for number in numbers)
    wave += hiss * np.random.default_rng(0).standard_normal(len(time))
    return wave * np.clip(np.minimum(time / rise, (seconds - time) / 0.05), 0, 1)


def write(path, samples, rate=RATE):
    soundfile.write(path, samples, rate, "FLOAT")
    return path


def musicxml(path, *measures, names=("Violin",)):
    """Every part holds the same measures, at 60 quarter notes a minute."""
    start = '<attributes><divisions>1</divisions></attributes><sound tempo="60"/>'
    music = "".join(
        f'<measure number="{number}">{start * (number == 1)}{content}</measure>'
        for number, content in enumerate(measures, 1)
    )
    listed = "".join(
        f'<score-part id="P{i}"><part-name>{name}</part-name></score-part>'
        for i, name in enumerate(names)
    )
    parts = "".join(f'<part id="P{i}">{music}</part>' for i in range(len(names)))
    path.write_text(f"<score-partwise><part-list>{listed}</part-list>{parts}</score-partwise>")
    return path


def note(name, beats=1, notations=""):
    pitch = f"<pitch><step>{name[0]}</step><octave>{name[1]}</octave></pitch>"
    length = f"<duration>{beats}</duration>" if beats else ""
    return (
        f"<note>{'<grace/>' * (not beats)}{pitch}{length}<notations>{notations}</notations></note>"
    )


def direction(content):
    return f"<direction><direction-type>{content}</direction-type></direction>"
