from dataclasses import replace

import numpy as np
import pytest

from musician_studio.cli import main
from musician_studio.engine.errors import StudioError
from musician_studio.engine.pitches import hertz
from musician_studio.engine.violin import ViolinPerformance, play_violin
from musician_studio.engine.violin.model.marks import find_mark
from tests.violin.sounds import (
    RATE,
    brightness_hz,
    cents_off,
    click_db,
    direction,
    harmonic_db,
    level_db,
    musicxml,
    note,
    pitch_curve,
    play,
    tone,
    write,
)

PITCHES = [69, 71, 71, 57, 81]


def line(shift=0.0):
    """Its third note is soft, its fourth follows a rest, and its last has a wide vibrato."""
    a, b, c, d, e = (midi + shift for midi in PITCHES)
    rest = np.zeros(RATE // 4)
    return np.concatenate(
        [tone(a, 0.5), tone(b, 0.5), tone(c, 0.5) / 3, rest, tone(d, 0.5), tone(e, 0.75, cents=35)]
    )


@pytest.fixture(scope="module")
def take(tmp_path_factory):
    return write(tmp_path_factory.mktemp("line") / "take.wav", line(0.3))


def test_the_notes_of_a_phrase_are_found_in_the_players_own_tuning(take):
    notes = play_violin(take).notes
    assert [each.midi for each in notes] == PITCHES
    assert [each.onset for each in notes] == pytest.approx([0, 0.5, 1, 1.75, 2.25], abs=0.04)


@pytest.mark.parametrize("method", ["default", "paper"])
def test_a_remade_phrase_measures_like_its_recording(take, method):
    original, remade = line(0.3), play(take, method=method)
    assert len(remade) == pytest.approx(len(original), abs=512)
    for midi, start in zip(PITCHES, (0.1, 0.6, 1.1, 1.85, 2.4)):
        for frequency in hertz(midi + 0.3) * np.arange(1, 5):
            wanted = harmonic_db(original, frequency, start, start + 0.3)
            assert harmonic_db(remade, frequency, start, start + 0.3) == pytest.approx(
                wanted, abs=2
            )
    assert click_db(play(take, attack=False, slip_noise=False)) < -75


def test_another_bow_keeps_the_timing_the_pitch_curve_and_the_dynamics(take):
    feroce, dolce = (play(take, mark=mark) for mark in ("feroce", "dolce"))
    wanted = pitch_curve(line(0.3), 81, 2.4, 2.85)
    for sound in (feroce, dolce):
        assert np.abs(pitch_curve(sound, 81, 2.4, 2.85) - wanted).mean() < 0.07
        assert level_db(sound, 0.7, 0.9) - level_db(sound, 1.2, 1.4) == pytest.approx(9.5, abs=3)
        assert level_db(sound, 1.68, 1.73) < level_db(sound, 1.9, 2.1) - 20
    assert brightness_hz(feroce, 0, 3) > 1.15 * brightness_hz(dolce, 0, 3)


@pytest.mark.parametrize("mark", [None, "marcato"])
def test_a_phrase_is_transposed_unless_it_would_leave_the_range(take, mark):
    assert abs(cents_off(play(take, transpose=2, mark=mark), 71.3, 0.15, 0.4)) < 5
    with pytest.raises(StudioError, match=r"reaches A3.*F♯3 is below"):
        play(take, transpose=-3, mark=mark)


def test_a_score_gives_its_slurs_marks_and_double_stops_and_a_wrong_one_is_refused(take, tmp_path):
    bar = note("A4", 1, '<slur type="start"/>') + note("B4", 1, '<slur type="stop"/>')
    bar += direction("<words>dolce</words>") + note("B4") + note("A3")
    stop = note("C5") + note("A5").replace("<note>", "<note><chord/>")
    played = play_violin(take, score=musicxml(tmp_path / "s.xml", bar, stop))
    assert [(n.midi, n.slurred, n.mark) for n in played.notes] == [
        (69, False, None), (71, True, None), (71, False, "dolce"), (57, False, "dolce"),
        (72, False, "dolce"), (81, False, "dolce"),
    ]  # fmt: skip
    with pytest.raises(StudioError, match=r'"take.wav" does not match "other.xml"'):
        play_violin(take, score=musicxml(tmp_path / "other.xml", note("C5") + note("G5") * 3))


def test_the_command_bows_a_phrase_anew_and_its_result_needs_no_recording(tmp_path):
    take = write(tmp_path / "mine.wav", line())
    assert main(["violin", str(take), "--mark", "dolce", "-o", str(tmp_path / "out")]) == 0
    saved = ViolinPerformance.load(tmp_path / "out" / "mine.json")
    assert saved == play_violin(take, mark="dolce")
    take.unlink()
    assert level_db(saved.render().samples[:, 0]) > -40
    with pytest.raises(StudioError, match="was not found"):
        replace(saved, remake=True).render()


def test_a_phrase_teaches_a_mark(tmp_path):
    for name, slope in (("Dark", 2.2), ("Bright", 0.6)):
        sound = np.concatenate([tone(midi, 0.6, slope=slope, cents=20) for midi in (64, 69, 73)])
        assert main(["violin", str(write(tmp_path / f"{name}.wav", sound)), "--teach", name]) == 0
    dark, bright = (brightness_hz(play("B4", mark=mark), 0.3, 0.8) for mark in ("dark", "bright"))
    assert bright > 1.3 * dark
    assert find_mark("dark").vibrato_cents == pytest.approx(20, abs=4)


def test_a_cellos_phrase_needs_its_instrument(tmp_path):
    take = write(tmp_path / "low.wav", line(-19))
    with pytest.raises(StudioError, match="lower than a violin"):
        play_violin(take)
    assert [n.midi + 19 for n in play_violin(take, instrument="cello").notes] == PITCHES


def test_too_long_a_recording_is_refused(tmp_path):
    with pytest.raises(StudioError, match=r"5\.2 minutes"):
        play_violin(write(tmp_path / "long.wav", np.zeros(310 * 8000), 8000))
