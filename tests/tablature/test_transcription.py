from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from musician_studio.engine.errors import StudioError
from musician_studio.engine.tablature import transcribe_bass
from musician_studio.engine.tablature.editing import set_bass
from musician_studio.engine.tablature.example import RIFF, TEMPO, compose
from musician_studio.engine.tablature.line.checks import suggested_tuning
from musician_studio.engine.tablature.line.tunings import TUNINGS
from musician_studio.engine.tablature.wording import range_advice
from tests.tablature.lines import (
    FINGERED,
    RATE,
    SLAP,
    assert_playable,
    field,
    heard,
    sound_of,
    write,
)


def test_the_example_comes_back_with_its_notes_marks_legato_and_bars(tmp_path):
    played = compose(RIFF, TEMPO)
    tab = heard(played, tmp_path)
    for name in ("midi", "technique", "beat", "string"):
        assert field(tab, name) == field(played, name)
    assert field(tab, "onset") == pytest.approx(field(played, "onset"), abs=0.03)
    assert tab.tempo == pytest.approx(TEMPO, abs=1)
    assert not tab.warnings


def test_sixteenths_at_140_are_all_heard(tmp_path):
    played = compose(SLAP, 140)
    tab = heard(played, tmp_path)
    assert field(tab, "midi") == field(played, "midi")
    assert field(tab, "beat") == field(played, "beat")


def test_a_phone_that_loses_the_fundamental_changes_no_pitch(tmp_path):
    played = compose(SLAP, 100)
    thin = sosfilt(butter(4, 250, "highpass", fs=RATE, output="sos"), sound_of(played))
    hiss = np.random.default_rng(0).normal(0, thin.std() / 60, len(thin))
    tab = transcribe_bass(write(tmp_path / "phone.wav", 0.02 * (thin + hiss)))
    assert field(tab, "midi") == field(played, "midi")


def test_a_string_that_rings_on_does_not_hide_the_next_note(tmp_path):
    played = compose("F28 - F38 - F33 - F42 - F28 - F43 - F35 - F40 -", 100)
    ringing = tuple(replace(note, end=note.end + 0.25) for note in played.notes)
    assert field(heard(replace(played, notes=ringing), tmp_path), "midi") == field(played, "midi")


def test_a_fingered_line_gets_no_slap_marks_unless_they_are_asked_for(tmp_path):
    played = compose(FINGERED, 100)
    assert set(field(heard(played, tmp_path), "technique")) == {"plain"}
    assert "plain" not in field(heard(played, tmp_path, style="slap"), "technique")


def test_a_line_of_thumbs_gets_no_pulls(tmp_path):
    tab = heard(compose(FINGERED.replace("F", "T"), 100), tmp_path)
    assert set(field(tab, "technique")) == {"thumb"}


def test_a_line_may_be_fingered_and_then_slapped(tmp_path):
    played = compose(FINGERED + SLAP, 100)
    assert field(heard(played, tmp_path), "technique") == field(played, "technique")


@pytest.mark.parametrize("reference_hz", [430, 450])
def test_a_bass_tuned_off_440_keeps_its_frets(tmp_path, reference_hz):
    played = replace(compose(SLAP, 100), reference_hz=reference_hz)
    tab = heard(played, tmp_path)
    assert field(tab, "midi") == field(played, "midi")
    assert tab.reference_hz == pytest.approx(reference_hz, abs=2.5)


@pytest.mark.parametrize("name", ["e-flat", "drop-d", "five-string"])
def test_a_note_below_the_range_suggests_the_tuning_that_has_it(tmp_path, name):
    tuning = TUNINGS[name]
    played = compose(SLAP.replace("T28", f"T{tuning[0]}"), 100, tuning=tuning)
    tab = heard(played, tmp_path)
    assert_playable(tab)
    assert suggested_tuning(tab) == tuning
    assert name in range_advice(tab)[0]
    retuned = set_bass(tab, name, 24)
    assert field(retuned, "midi") == field(played, "midi")
    assert not range_advice(retuned)


def test_a_silence_after_a_note_is_a_rest_and_a_held_note_is_long(tmp_path):
    tab = heard(compose("F33 - . . F36 - - - - - - - F38 - F40 - " * 3, 100), tmp_path)
    assert field(tab, "beats")[:3] == [0.5, 2, 0.5]


def test_the_user_sets_tempo_metre_and_downbeat(tmp_path):
    played = compose(SLAP, 100)
    tab = heard(played, tmp_path, tempo=200, metre=(3, 4), downbeat=played.notes[1].onset)
    assert tab.tempo == pytest.approx(200, abs=2)
    assert field(tab, "beat") == [2 * beat + 2 for beat in field(played, "beat")]


def test_the_papers_method_gives_playable_tab_with_most_of_the_notes(tmp_path):
    played = compose(SLAP.replace("x", "."), 90)
    tab = heard(played, tmp_path, method="paper")
    assert_playable(tab)
    right = [
        any(abs(note.onset - true.onset) < 0.05 and note.midi == true.midi for note in tab.notes)
        for true in played.notes
    ]
    assert np.mean(right) > 0.7


def speech_like(seconds=8):
    """Syllables whose pitch glides, through two changing formants."""
    random, syllables = np.random.default_rng(0), []
    for _ in range(4 * seconds):
        length = int(RATE * random.uniform(0.12, 0.3))
        pitch = random.uniform(95, 140) * np.geomspace(1, random.uniform(0.8, 1.25), length)
        pulses = np.diff(np.floor(np.cumsum(pitch) / RATE), prepend=0)
        bands = (hz * np.array([0.85, 1.15]) for hz in random.uniform([300, 1000], [800, 2200]))
        voice = sum(sosfilt(butter(1, b, "band", fs=RATE, output="sos"), pulses) for b in bands)
        syllables += [voice * np.hanning(length) ** 0.3, random.normal(0, 0.003, RATE // 20)]
    return np.concatenate(syllables)


def noise():
    return np.random.default_rng(0).normal(0, 0.1, 5 * RATE)


def band():
    """The bass under held chords and drums."""
    line = sound_of(compose(FINGERED * 2, 100))
    time, random = np.arange(len(line)) / RATE, np.random.default_rng(0)
    chords = sum((time * hz) % 1 - 0.5 for hz in (220.7, 262.3, 329.1, 392.9))
    drums = random.normal(0, 1, len(time)) * np.exp(-((time - 0.4) % 0.3) / 0.04)
    return (line + 0.25 * chords + 0.3 * drums) / 3


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize("make", [speech_like, band, noise])
def test_what_is_not_a_bass_alone_is_refused_or_doubted(tmp_path, make, method):
    try:
        said = " ".join(
            transcribe_bass(write(tmp_path / "take.wav", make()), method=method).warnings
        )
    except StudioError as error:
        said = str(error)
    assert '"take.wav"' in said
    assert "bass" in said


@pytest.mark.parametrize(
    ("samples", "cause"), [(np.zeros(RATE), "silent"), (np.sin(np.arange(900)), "lasts only")]
)
def test_silence_and_a_fraction_of_a_second_are_refused(tmp_path, samples, cause):
    with pytest.raises(StudioError, match=cause):
        transcribe_bass(write(tmp_path / "take.wav", samples))


@pytest.mark.parametrize(
    "channels", [lambda x: (x, -x), lambda x: (0 * x, x), lambda x: (np.clip(3 * x, -1, 1),)]
)
def test_opposed_one_sided_and_clipped_recordings_give_the_same_notes(tmp_path, channels):
    played = compose(SLAP, 100)
    path = write(tmp_path / "take.wav", np.column_stack(channels(sound_of(played))))
    assert field(transcribe_bass(path), "midi") == field(played, "midi")


def test_a_sound_with_no_onset_is_refused(tmp_path):
    swell = noise() * np.hanning(5 * RATE)
    with pytest.raises(StudioError, match="No bass line"):
        transcribe_bass(write(tmp_path / "take.wav", swell))


def test_one_note_at_the_very_start_is_a_tab(tmp_path):
    played = compose("T33 - - -", 100)
    tab = transcribe_bass(write(tmp_path / "take.wav", sound_of(played)[int(0.4 * RATE) :]))
    assert (field(tab, "midi"), field(tab, "beat")) == ([33], [0])


@pytest.mark.parametrize(
    "options",
    [{"tuning": "E A"}, {"frets": 5}, {"tempo": float("nan")}, {"metre": (4, 5)}, {"downbeat": 99},
     {"reference_hz": 0}, {"style": "loud"}],
)  # fmt: skip
def test_an_impossible_option_is_refused(tmp_path, options):
    with pytest.raises(StudioError):
        heard(compose("T33 - - -", 100), tmp_path, **options)
