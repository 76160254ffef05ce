from dataclasses import replace

import numpy as np
import pytest
import scipy

from musician_studio.engine.pitches import hertz
from training.maker import Channel, Note, Piece, Rig, channel, company, ensemble, players, solo
from training.maker.players.sampler import Manner, perform
from training.maker.players.singer import Singer, sing
from training.signals import RATE, filtered, loudness, low_pass, noise, rms

SEEDS = range(6)


def drawn(seed, seconds=4.0, **given):
    random = np.random.default_rng(seed)
    return Piece.draw(random, seconds, **given), random


def between_times(samples, start, end):
    return samples[max(round(start * RATE), 0) : round(end * RATE)]


def semitones_off(samples, note):
    """By the comb of harmonics that fits the middle of the note best."""
    length = note.end - note.onset
    middle = between_times(samples, note.onset + 0.3 * length, note.onset + 0.8 * length)
    spectrum = np.abs(np.fft.rfft(middle * np.hanning(len(middle)), 1 << 16))
    trials = np.linspace(-2, 2, 161)
    bins = np.outer(hertz(note.midi + trials), np.arange(1, 7)) * (1 << 16) / RATE
    return trials[spectrum.take(bins.round().astype(int), mode="clip").sum(axis=1).argmax()]


def treble_share(samples):
    return rms(np.diff(samples)) / rms(samples)


@pytest.mark.parametrize("instrument", ["violin", "flute", "piano", "electric_bass", "voice"])
def test_notes_sound_at_their_labelled_pitch(bank, instrument):
    errors = []
    for seed in SEEDS:
        piece, random = drawn(seed, beat_s=0.9)
        if instrument == "electric_bass":
            stem = players.bass(bank, piece, random, slapped=seed % 2)
        else:
            stem = players.line(bank, instrument, piece, random)
        long = [note for note in stem.notes if note.end > note.onset + 0.2 and not note.bend]
        errors += [abs(semitones_off(stem.samples, note)) for note in long]
    assert len(errors) > 10
    assert np.quantile(errors, 0.8) < 0.2


@pytest.mark.parametrize("instrument", ["violin", "piano"])
def test_a_note_after_a_rest_speaks_at_its_label(bank, instrument):
    piece, random = drawn(0)
    written = [Note(0.3 + 0.5 * count, 0.55 + 0.5 * count, 60 + count) for count in range(7)]
    library = bank.any_of(instrument, random)
    stem = perform(written, library, Manner(timing_s=0.02, release_s=0.01), piece, random)
    assert len(stem.notes) == 7
    for note in stem.notes:
        peak = np.abs(between_times(stem.samples, note.onset, note.onset + 0.12)).max()
        assert rms(between_times(stem.samples, note.onset - 0.1, note.onset - 0.01)) < 0.05 * peak
        assert rms(between_times(stem.samples, note.onset, note.onset + 0.01)) > 0.04 * peak


def test_a_consonant_comes_before_the_label_and_the_vowel_after():
    piece, random = drawn(0)
    written = [Note(0.5 * count, 0.5 * count + 0.5, 57) for count in range(1, 7)]
    stem = sing(written, None, Singer(words="so"), piece, random)
    for note in stem.notes:
        hiss = between_times(stem.samples, note.onset - 0.06, note.onset - 0.03)
        vowel = between_times(stem.samples, note.onset + 0.02, note.onset + 0.06)
        assert treble_share(hiss) > 2 * treble_share(vowel) and rms(vowel) > rms(hiss)


def test_a_singer_drifts_and_the_labels_follow():
    piece, random = drawn(0)
    written = [Note(0.5 * count, 0.5 * count + 0.5, 57) for count in range(1, 7)]
    stem = sing(written, None, Singer(words="la", drift=-0.4), piece, random)
    assert stem.notes[-1].midi - stem.notes[0].midi == pytest.approx(-1)
    assert max(abs(semitones_off(stem.samples, note)) for note in stem.notes) < 0.1


def test_riffs_use_every_technique(bank):
    stems = [players.bass(bank, *drawn(seed, beat_s=0.9), slapped=seed % 2) for seed in range(40)]
    notes = [note for stem in stems for note in stem.notes]
    assert {note.stroke for note in notes} == {"plain", "thumb", "pull", "ghost", "hammer", "slide"}
    assert any(note.bend for note in notes) and any(note.vibrato for note in notes)
    assert any(len({note.onset for note in stem.notes}) < len(stem.notes) for stem in stems)


def test_a_band_keeps_to_given_beats_and_chords(bank):
    beats, roots = 0.3 + 0.55 * np.arange(8), [2, 2, 2, 2, 7, 7, 7, 7]
    for seed in SEEDS:
        piece, random = drawn(seed, 4.5)
        piece = replace(piece, division=2, swing=0).following(beats, roots)
        steps = (
            np.array([hit.onset - 0.3 for hit in players.drum(bank, piece, random).notes]) / 0.55
        )
        assert np.abs(4 * steps - np.round(4 * steps)).max() * 0.55 / 4 < 0.05
        for note in players.chords(bank, "guitar", piece, random).written:
            root = 2 if note.onset < beats[4] - 0.01 else 7
            assert (note.midi - root) % 12 in (0, 3, 4, 7)


@pytest.mark.parametrize("kind", company.KINDS)
def test_company_is_heard_and_leaves_the_lead_alone(bank, kind):
    for seed in range(3):
        take = solo(bank, "violin", 5, np.random.default_rng(seed), chances={kind: 1})
        lead, *others = take.stems
        assert lead.instrument == "violin" and loudness(lead.samples) == pytest.approx(1, 1e-3)
        assert others and all(0.01 < loudness(stem.samples) < 4 for stem in others)
        if kind in ("count-in", "tuning up"):
            during = between_times(others[0].samples, lead.notes[0].onset + 0.2, 5)
            assert rms(during) < 0.1 * loudness(others[0].samples)


@pytest.mark.parametrize("kind", channel.KINDS)
def test_stems_add_up_to_the_mix(bank, kind):
    random = np.random.default_rng(0)
    through = Channel.draw(bank, random, kind)
    linear = replace(through, noise_db=-np.inf, hum_db=-np.inf, overload=0, codec="")
    take = ensemble(bank, ["violin", "piano", "drums"], 3, random, channel=linear, apart=True)
    assert np.allclose(sum(stem.samples for stem in take.stems), take.mix, atol=1e-5)


@pytest.mark.parametrize("codec", channel.CODECS)
def test_a_codec_changes_the_sound_but_not_its_time(codec):
    sound = 0.1 * noise(RATE, low_pass(2000), np.random.default_rng(1))
    coded = channel.coded(sound, codec, 24_000)
    assert len(coded) == len(sound) and 0.01 < rms(coded - sound) / rms(sound) < 0.8
    assert abs(scipy.signal.correlate(coded, sound).argmax() - (len(sound) - 1)) <= 1


def test_no_channel_moves_an_onset(bank):
    burst = np.pad(0.1 * noise(RATE // 4, low_pass(3000), np.random.default_rng(0)), RATE // 2)
    for seed in range(15):
        random = np.random.default_rng(seed)
        quiet = replace(Channel.draw(bank, random), noise_db=-90, hum_db=-np.inf, codec="")
        heard, _ = quiet.record([burst], random)
        assert np.argmax(np.abs(heard) > 0.05 * np.abs(heard).max()) / RATE == pytest.approx(
            0.5, abs=0.003
        )


def test_each_part_of_a_rig_does_what_it_is_named_for(bank):
    dry = players.bass(bank, *drawn(1, beat_s=0.5), slapped=1)

    def crest(stem):
        return np.abs(stem.samples).max() / rms(stem.samples)

    assert np.array_equal(Rig().play(dry).samples, dry.samples)
    assert treble_share(Rig(string_age=1).play(dry).samples) < 0.8 * treble_share(dry.samples)
    assert crest(Rig(drive=10).play(dry)) < 0.7 * crest(dry)
    swell = np.sin(np.arange(RATE, dtype=np.float32)) * np.repeat(np.float32([0.25, 1]), RATE // 2)
    even = channel.compressed(swell, 4)
    assert rms(even[-2000:]) / rms(even[2000:4000]) == pytest.approx(4**0.25, 0.05)
    low = np.sin(2 * np.pi * 41 * np.arange(RATE, dtype=np.float32) / RATE)
    assert rms(filtered(low, channel.phone(np.random.default_rng(0)))) < 0.3 * rms(low)


def test_any_take_is_whole_finite_and_the_same_for_its_seed(whole_bank):
    everything = dict.fromkeys(company.KINDS, 0.25)
    for bank in whole_bank.split(["iowa", "growlybass", "hadzi-fia", "Basement"]):
        for seed, name in enumerate([*bank.instruments, "drums"] * 2):
            take, again = (
                solo(bank, name, 2.5, np.random.default_rng(seed), chances=everything) for _ in "ab"
            )
            assert np.array_equal(take.mix, again.mix)
            assert take.mix.dtype == np.float32 and len(take.mix) == 2.5 * RATE
            assert 0.1 < np.abs(take.mix).max() < 1
            assert all(0 <= note.onset < note.end <= 2.5 for _, note in take.pitched())
