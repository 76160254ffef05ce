from itertools import pairwise

import numpy as np
import pytest

from musician_studio.engine.audio import Audio
from musician_studio.engine.pitches import hertz, note_name
from musician_studio.engine.violin.measuring.mark_fit import vibrato
from musician_studio.engine.violin.measuring.note import analyse_note
from musician_studio.engine.violin.model.motion import BANDS_HZ, Motion, decibels, helmholtz, smooth
from musician_studio.engine.violin.playing.synthesis import bow_string
from tests.violin.sounds import (
    RATE,
    between,
    brightness_hz,
    cents_off,
    click_db,
    harmonic_db,
    level_db,
    levels_db,
    noise_db,
    play,
    rise_s,
    spectrum,
)

MARKS = ("feroce", "marcato", "dolce")
PURE = {"attack": False, "slip_noise": False}


def heard(samples):
    return analyse_note(Audio(samples[:, None], RATE))


def steady_string(pitch_hz, count, *, slip=0.0, paper=False):
    harmonics = np.tile(helmholtz(np.arange(1.0, count + 1)), (200, 1))
    noise = np.full((200, len(BANDS_HZ)), slip)
    motion = Motion(np.full(200, pitch_hz), harmonics, noise, 0 * noise, (2, 0))
    return bow_string(motion, np.random.default_rng(0), paper=paper)


def test_helmholtz_motion_follows_the_papers_formula():
    numbers = np.arange(1.0, 16)
    assert helmholtz(numbers) * np.sin(np.pi / 31) == pytest.approx(
        np.sin(numbers * np.pi / 31) / numbers**2
    )


def test_the_ideal_string_sticks_for_most_of_a_period_and_then_slips_back():
    slope = np.diff(steady_string(196, 90))
    assert slope.min() < -10 * slope.max()


@pytest.mark.parametrize("pitch_hz", [197.3, 1000.1, 2637.0])
def test_nothing_is_aliased_between_the_harmonics(pitch_hz):
    frequencies, power = spectrum(steady_string(pitch_hz, int(18_000 / pitch_hz)), 0, 1)
    off = np.abs(frequencies / pitch_hz % 1 - 0.5) < 0.3
    assert decibels(power[off].sum() / power.sum()) < -65


def test_the_papers_noise_comes_only_while_the_string_falls():
    clean, noisy = (steady_string(196, 30, slip=slip, paper=True) for slip in (0, 1e-9))
    falling = np.gradient(clean) < 0
    assert np.array_equal(clean[~falling], noisy[~falling])
    assert level_db(noisy - clean) == pytest.approx(decibels(1e-9 * 18_000), abs=1.5)


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize("midi", [55, 62, 70, 79, 88, 100])
def test_the_marks_are_in_tune_and_differ_as_real_notes_do(midi, method):
    feroce, marcato, dolce = (play(note_name(midi), mark=m, method=method) for m in MARKS)
    for sound in (feroce, marcato, dolce):
        assert abs(heard(sound).midi - midi) < 0.08
    assert max(rise_s(feroce), rise_s(marcato)) < rise_s(dolce)
    assert brightness_hz(feroce, 0.3, 0.8) > brightness_hz(dolce, 0.3, 0.8)
    assert noise_db(feroce, midi, 0, 0.06) > noise_db(dolce, midi, 0, 0.06)
    assert level_db(marcato, 0.05, 0.2) > level_db(marcato, 0.5, 0.8) + 2


def test_a_blend_lies_between_its_marks():
    sounds = [play("A4", mark=mark) for mark in ("dolce", "Feroce=1, dolce=1", "feroce")]
    for measure in (lambda s: -rise_s(s), lambda s: brightness_hz(s, 0.3, 0.8), level_db):
        assert all(a < b for a, b in pairwise(map(measure, sounds)))


@pytest.mark.parametrize("method", ["default", "paper"])
def test_each_switch_takes_away_its_own_part(method):
    def sound(**options):
        return play("B4", method=method, **{"mark": "feroce", "vibrato_depth": 0, **options})

    whole, smooth_start, clean = sound(), sound(attack=False), sound(slip_noise=False)
    assert noise_db(smooth_start, 71, 0, 0.05) < noise_db(whole, 71, 0, 0.05) - 3
    assert noise_db(clean, 71, 0.4, 0.8) < noise_db(whole, 71, 0.4, 0.8) - 6
    assert noise_db(smooth_start, 71, 0.4, 0.8) == pytest.approx(
        noise_db(whole, 71, 0.4, 0.8), abs=1
    )

    def contrast(**options):
        feroce, dolce = (sound(mark=mark, **PURE, **options) for mark in ("feroce", "dolce"))
        return brightness_hz(feroce, 0.45, 0.6) / brightness_hz(dolce, 0.45, 0.6)

    assert contrast() > 1.2
    assert contrast(expression=False) == pytest.approx(1, abs=0.05)


def test_as_in_the_paper_dolce_has_no_random_attack():
    with_it, without = (play("B4", mark="dolce", method="paper", attack=a) for a in (True, False))
    assert np.array_equal(with_it, without)


@pytest.mark.parametrize(
    ("control", "low", "high", "measure"),
    [
        ("bite", 0.2, 2, lambda s: noise_db(s, 71, 0, 0.05)),
        ("bow_noise", 0.5, 2, lambda s: noise_db(s, 71, 0.4, 0.8)),
        ("brightness", -1, 1, lambda s: brightness_hz(s, 0.3, 0.8)),
        ("vibrato_depth", 0.3, 2, lambda s: vibrato(heard(s))[0]),
        ("vibrato_speed", 0.8, 1.25, lambda s: vibrato(heard(s))[1]),
        ("room", 0, 1, lambda s: level_db(s, 1.3, 1.5)),
    ],
)
def test_each_control_does_what_it_says(control, low, high, measure):
    less, more = (measure(play("B4", mark="marcato", **{control: v})) for v in (low, high))
    assert more > less + 1.5


def test_vibrato_moves_each_harmonic_through_the_bodys_resonances():
    def wavering(depth):
        levels = decibels(
            heard(play("C5:2", vibrato_depth=depth, **PURE)).harmonics[80:300, :10] ** 2
        )
        return levels - smooth(levels, 14)

    still, moving = wavering(0), wavering(1.5)
    assert moving.std() > 2 * still.std()
    assert np.corrcoef(moving.T).min() < -0.3  # one rises as another falls: no tremolo would


def test_the_open_g_string_has_no_vibrato():
    assert vibrato(heard(play("G3:2", mark="feroce")))[0] < 1


def test_a_slur_has_no_new_attack_and_a_bow_change_has():
    slurred, detached = (play(text, mark="feroce") for text in ("(A4 B4)", "A4 B4"))
    dips = [levels_db(s, 0.9, 1.1).min() - level_db(s, 0.5, 0.8) for s in (slurred, detached)]
    assert dips[0] > -9
    assert dips[1] < -14
    assert noise_db(slurred, 71, 1.04, 1.1) < noise_db(detached, 71, 1.04, 1.1) - 3
    assert abs(cents_off(slurred, 71, 1.1, 1.9)) < 10


@pytest.mark.parametrize("mark", MARKS)
def test_no_join_clicks(mark):
    text = "(G3 A3 E4 E4 B5 E7) D4 D4! R (C5:1/8 D5:1/8 C5:1/8) G3+D4+B4+G5 F5' A4:1/64"
    sound = play(text, mark=mark, tempo=240, **PURE)
    assert click_db(sound) < -85
    assert abs(sound[0]) < 1e-6
    assert sound[-1] == 0


def test_the_loudest_playing_neither_clips_nor_leaves_an_offset():
    loudest = {"mark": "feroce", "bite": 2, "bow_noise": 2, "brightness": 1, "room": 1}
    sound = play("fff G3+D4+A4+E5! A4+E5! C#5+A5:2", **loudest)
    assert 0.5 < np.abs(sound).max() <= 0.951
    assert abs(sound.mean()) < 1e-6


def test_a_released_note_rings_on_and_its_high_harmonics_die_first():
    stopped, open_string = (play(name, **PURE) for name in ("Eb4", "D4"))

    def fall(sound, frequency):
        return harmonic_db(sound, frequency, 0.5, 0.65) - harmonic_db(sound, frequency, 1.1, 1.25)

    assert 10 < fall(stopped, hertz(63)) < 35
    assert fall(stopped, 8 * hertz(63)) > fall(stopped, hertz(63)) + 10
    assert fall(open_string, hertz(62)) < fall(stopped, hertz(63))


def test_a_double_stop_sounds_both_notes():
    both, lower = play("D4+B4"), play("D4")
    assert harmonic_db(both, hertz(71), 0.3, 0.8) > harmonic_db(lower, hertz(71), 0.3, 0.8) + 20
    assert harmonic_db(both, hertz(62), 0.3, 0.8) > harmonic_db(lower, hertz(62), 0.3, 0.8) - 6


def test_a_long_note_holds_its_level_and_never_repeats():
    levels = levels_db(play("C5:30"), 1, 29, 0.02)
    assert np.ptp(levels.reshape(-1, 100).mean(axis=1)) < 3
    wavering = levels - levels.mean()
    likeness = np.correlate(wavering, wavering, "full")[len(levels) - 1 :]
    assert likeness[100:].max() < 0.5 * likeness[0]


def test_no_two_notes_are_alike_and_a_seed_repeats_them_all():
    sound = play("C5 R C5 R")
    assert abs(np.corrcoef(between(sound, 0, 1), between(sound, 2, 3))[0, 1]) < 0.8
    assert np.array_equal(sound, play("C5 R C5 R"))
    assert not np.allclose(sound, play("C5 R C5 R", seed=1), atol=0.01)


def test_dynamics_hairpins_accents_and_staccato_are_heard():
    soft, loud = play("pp A4"), play("ff A4")
    assert level_db(loud) > level_db(soft) + 12
    assert brightness_hz(loud, 0.3, 0.8) > brightness_hz(soft, 0.3, 0.8)
    swelling = play("pp < A4:4 ff")
    assert level_db(swelling, 3, 3.5) > level_db(swelling, 0.5, 1) + 7
    assert level_db(play("A4!"), 0, 0.15) > level_db(play("A4"), 0, 0.15) + 3
    assert level_db(play("B4'"), 0.7, 0.9) < level_db(play("B4"), 0.7, 0.9) - 20
