"""What is added to the violin: viola and cello, ways of playing, and two further marks.

It builds on the files of the `violin` recipe. Steps and examples mean what they do there.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from musician_studio.engine.audio import read_audio
from musician_studio.engine.documents import DocumentFormat
from musician_studio.engine.dsp.framing import hann, spectra_every
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import make_folder
from musician_studio.engine.pitches import hertz
from musician_studio.engine.violin.measuring.mark_fit import fit_mark
from musician_studio.engine.violin.measuring.note import RecordedNote, analyse_note
from musician_studio.engine.violin.model import body
from musician_studio.engine.violin.model.instruments import INSTRUMENTS, VIOLIN, Instrument
from musician_studio.engine.violin.model.marks import MARK_FORMAT, PLAIN_MARK, built_in, stored
from musician_studio.engine.violin.model.motion import RATE, Array, decibels, smooth
from musician_studio.engine.violin.model.techniques import (
    PLUCKING_FORMAT,
    Plucking,
    with_difference,
)
from musician_studio.engine.violin.playing.plucking import pluck_shape
from training.recipes import violin
from training.recipes.violin import ORDINARY, PLAYED_LIBRARY, Style, Styles
from training.run import Figures, Run, Source
from training.sounds.recorded import named_pitch, rows

SOFT = (("p", "sustain"), ("mp", "sustain"))
HELD = tuple((dynamic, "sustain") for dynamic in ("p", "mp", "mf", "f", "ff"))
LOW_ORDINARY = (*HELD[1:], ("mf", "molto-vibrato"), ("mp", "molto-vibrato"))
MARKS = {
    "espressivo": Styles(
        (("mf", "molto-vibrato"), ("f", "molto-vibrato")), ORDINARY,
        accent_db=0.0, gap=0.0, loudness_db=1.0, phrasing=(0.7, 1.5, 1.6, 2.0),
    ),
    "leggiero": Styles(
        (("mp", "figure-detache"), ("mf", "figure-detache"), ("p", "short_05")), SOFT,
        accent_db=3.0, gap=0.35, loudness_db=-4.0, phrasing=(1.0, 0.6, 0.6, 0.2),
    ),
}  # fmt: skip
# Each way of playing, the plain notes of the same dynamics, and its chosen loudness in dB.
COLOURS: dict[str, tuple[tuple[Style, ...], tuple[Style, ...], float]] = {
    "muted": (tuple((d, "con-sord") for d in ("p", "mp", "mf", "f")), HELD[:4], -5.0),
    "sul-tasto": ((("p", "sul-tasto"),), SOFT, -3.0),
    "sul-ponticello": ((("p", "sul-ponticello"), ("mf", "sul-ponticello")), HELD[:3], -3.0),
    "harmonic": ((("", "natural-harmonic"), ("", "artificial-harmonic")), ORDINARY, -4.0),
}
HARMONIC_VIBRATO = 0.25  # of the mark's own: the finger only touches the string
PLUCK_WINDOW, PLUCK_HOP = 4096, 256
PLUCK_S = (0.08, 0.3)  # after the attack: past the knock, and before the finger damps the string


def fit(run: Run) -> None:
    make_folder(run.out / "violin")
    random, plain = np.random.default_rng(run.seed), built_in(PLAIN_MARK)

    def save(kind: DocumentFormat[Any], fitted: object, name: str) -> None:
        kind.save(fitted, run.out / "violin" / f"{name}.json")
        violin.forget_folder(run.out / "violin" / f"{name}.json")

    def notes(styles: Sequence[Style], instrument: Instrument = VIOLIN) -> list[RecordedNote]:
        return [n for style in styles for n in analysed(run.recordings, instrument, style)]

    for name, wanted in MARKS.items():
        core, base = notes(wanted.core), fit_mark(name, notes(wanted.support))
        mark = wanted.chosen(fit_mark(name, core, base))
        save(MARK_FORMAT, violin.calibrate(mark, run, random), name)
        print(f"{name}: {len(core)} notes; vibrato {mark.vibrato_cents:g} cents")

    for name, (styles, usual, loudness_db) in COLOURS.items():
        core, base = notes(styles), fit_mark(name, notes(usual))
        mark = with_difference(plain, fit_mark(name, core, base), base)
        cents = plain.vibrato_cents * (HARMONIC_VIBRATO if name == "harmonic" else 1)
        chosen = {"loudness_db": loudness_db, "vibrato_cents": stored(cents)}
        save(MARK_FORMAT, replace(mark, name=name, vibrato_hz=plain.vibrato_hz, **chosen), name)
        print(f"{name}: {len(core)} notes")

    measured = fit_mark("", notes(ORDINARY))
    for instrument in (INSTRUMENTS["viola"], INSTRUMENTS["cello"]):
        own = notes(LOW_ORDINARY, instrument)
        level, lowest_hz = violin.fit_body(own, instrument), violin.grid_of(instrument)[0]
        typical = smooth(level, 2 * violin.TYPICAL_SMOOTHING_STEPS)
        for name, curve in ((instrument.body, level), (instrument.typical_body, typical)):
            save(body.BODY_FORMAT, body.Body(stored(curve), float(lowest_hz)), name)
        body.forget_bodies()
        mark = with_difference(plain, fit_mark("", own, instrument=instrument), measured)
        # The depth of the vibrato stays the mark's: many of these notes have none.
        mark = replace(mark, vibrato_cents=plain.vibrato_cents, vibrato_hz=stored(mark.vibrato_hz))
        save(MARK_FORMAT, replace(mark, name=instrument.name), instrument.name)
        print(f"{instrument.name}: {len(own)} notes")

    plucking = fit_plucking(run.recordings)
    save(PLUCKING_FORMAT, plucking, "pizzicato")
    print(plucking)


def figures(source: Source) -> Figures:
    """How many dB off the harmonics of unseen notes are predicted, by a trial fit of each body:
    for notes of the same instrument, or of another cello."""
    found = {}
    for instrument in (INSTRUMENTS["viola"], INSTRUMENTS["cello"]):
        recordings = source.run.recordings
        own = [n for style in LOW_ORDINARY for n in analysed(recordings, instrument, style)]
        trial = violin.fit_body(
            [n for i, n in enumerate(own) if i % violin.UNSEEN_EVERY], instrument
        )
        unseen = own[:: violin.UNSEEN_EVERY]
        if source.bank.left_out:
            unseen = analysed(recordings, instrument, ("mf", "sustain"), played=False)
        tests = [seen for n in unseen if len((seen := violin.observe(n, instrument))[0])]
        for name, level in (("no body", 0 * trial), ("its body", trial)) if tests else ():
            errors = [np.abs(violin.unexplained(*test, level)).mean() for test in tests]
            found[f"{instrument.name}: dB off, with {name}"] = float(np.mean(errors))
    return found


@cache
def analysed(
    recordings: Path, instrument: Instrument, style: Style, played: bool = True
) -> list[RecordedNote]:
    """Of the instrument that is played, or of any other."""
    notes = []
    for row in _rows(recordings, instrument, played):
        named = Path(row["file"]).stem.rpartition("_")[2]
        if (row.get("dynamic", ""), row.get("articulation", named)) != style:
            continue
        audio = read_audio(Path(row["path"]))
        try:
            note = analyse_note(
                violin.first_stroke(audio) if "figure" in style[1] else audio, instrument
            )
        except StudioError:
            continue
        if not row.get("measured_midi") or abs(note.midi - float(row["measured_midi"])) < 1:
            notes.append(note)
    return notes


def _rows(recordings: Path, instrument: Instrument, played: bool = True) -> list[dict[str, str]]:
    every = [*rows(recordings, "notes"), *rows(recordings, "more-notes")]
    own = (row for row in every if row["instrument"] == instrument.name)
    chosen = (row for row in own if (row["library"] == PLAYED_LIBRARY) == played)
    return sorted(chosen, key=lambda row: row["file"])


def fit_plucking(recordings: Path) -> Plucking:
    """The decay from every plucked note, and the tone from those that were not snapped."""
    found = [
        partial
        for instrument in INSTRUMENTS.values()
        for row in _rows(recordings, instrument)
        if "pizz" in row["file"]
        for partial in _partials(Path(row["path"]), instrument)
    ]
    numbers, frequencies, rates, levels, is_soft = np.array(found).T
    power, scale = np.polyfit(np.log(frequencies / 500), np.log(rates), 1)
    softness = -np.polyfit(np.log2(numbers[is_soft > 0]), levels[is_soft > 0], 1)[0]
    return Plucking(stored(np.exp(scale)), stored(power), stored(softness))


def _partials(path: Path, instrument: Instrument) -> Iterator[tuple[float, ...]]:
    """Of a file's first note: number, hertz, dB a second, first level, and whether it is soft."""
    samples = read_audio(path).mono(RATE)
    attack = int(np.argmax(np.abs(samples) > 0.25 * np.abs(samples).max()))
    first, last = (attack + round(time * RATE) - PLUCK_WINDOW // 2 for time in PLUCK_S)
    clip = np.pad(samples, (0, RATE))[first : last + PLUCK_WINDOW]
    power = np.abs(spectra_every(clip, hann(PLUCK_WINDOW), PLUCK_HOP)) ** 2
    times = PLUCK_S[0] + np.arange(len(power)) * PLUCK_HOP / RATE
    pitch_hz = hertz(named_pitch(path.stem, PLAYED_LIBRARY))
    bins: Array = np.fft.rfftfreq(PLUCK_WINDOW, 1 / RATE) / pitch_hz
    strongest = decibels(power[0].max())
    for number in np.arange(1.0, 13):
        level = decibels(power[:, np.abs(bins - number) < 0.25].max(axis=1))
        between = decibels(power[:, np.abs(bins - number - 0.5) < 0.15].mean(axis=1))
        slope, start = np.polyfit(times, level, 1)
        if slope < -5 and np.median(level - between) > 8:
            frequency = np.array([number * pitch_hz])
            ideal = pluck_shape(np.array([number])) * body.body_gain(frequency, instrument.body)
            beyond = start - strongest - decibels(ideal[0] ** 2)
            yield number, frequency[0], -slope, beyond, "snap" not in path.name
