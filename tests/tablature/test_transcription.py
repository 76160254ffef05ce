from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from musician_studio.engine.errors import StudioError
from musician_studio.engine.tablature import transcribe_bass
from musician_studio.engine.tablature.analysis import restyle
from musician_studio.engine.tablature.editing import set_bass, set_pitch
from musician_studio.engine.tablature.example import RIFF, TEMPO, compose
from musician_studio.engine.tablature.hearing.strokes import judge_style
from musician_studio.engine.tablature.hearing.tidying import with_whole_slides, without_noises
from musician_studio.engine.tablature.line.checks import suggested_tuning
from musician_studio.engine.tablature.line.notes import TabNote
from musician_studio.engine.tablature.line.tunings import TUNINGS
from musician_studio.engine.tablature.rendering import song_mixes
from musician_studio.engine.tablature.wording import range_advice
from tests.tablature.lines import (
    FINGERED,
    RATE,
    SLAP,
    assert_playable,
    band,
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
def test_a_line_below_e_is_written_in_the_tuning_that_has_it(tmp_path, name):
    played = compose(SLAP.replace("T28", f"T{TUNINGS[name][0]}"), 100, tuning=TUNINGS[name])
    tab = heard(played, tmp_path)
    assert (tab.tuning, tab.chosen_tuning) == (TUNINGS[name], None)
    assert (field(tab, "midi"), field(tab, "beat")) == (
        field(played, "midi"),
        field(played, "beat"),
    )
    assert not range_advice(tab)


@pytest.mark.parametrize("name", ["e-flat", "drop-d", "five-string"])
def test_a_note_below_a_chosen_tuning_suggests_the_one_that_has_it(tmp_path, name):
    tuning = TUNINGS[name]
    played = compose(SLAP.replace("T28", f"T{tuning[0]}"), 100, tuning=tuning)
    tab = heard(played, tmp_path, tuning="standard")
    assert_playable(tab)
    assert suggested_tuning(tab) == tuning
    assert name in range_advice(tab)[0]
    retuned = set_bass(tab, name, 24)
    assert field(retuned, "midi") == field(played, "midi")
    assert not range_advice(retuned)


def test_double_stops_bends_and_vibrato_are_heard(tmp_path):
    riff = "F33 - F36 - F35+42 - - - F45b2 - - - - - F43 - "
    riff += "F40b1r - - - - - F38+54 - - - F43v - - - - -"
    played = compose(riff, 90)
    tab = heard(played, tmp_path)
    for name in ("midi", "with_previous", "bend", "bend_released", "vibrato"):
        assert field(tab, name) == field(played, name)


def test_a_long_slide_is_one_slide(tmp_path):
    played = compose("F30 - - - S37 - - - F42 - - - S35 - - - " * 2, 90)
    tab = heard(played, tmp_path)
    for name in ("midi", "technique"):
        assert field(tab, name) == field(played, name)


@pytest.mark.parametrize(
    ("lengths", "pitches", "written"),
    [((0.3, 0.07, 0.4), (34, 35, 36), [(34, "plain"), (36, "slide")]),
     ((0.4, 0.15, 0.15), (38, 37, 36), [(38, "plain")]),
     ((0.15, 0.15), (36, 35), [(36, "plain"), (35, "pull_off")]),
     ((0.1, 0.1, 0.3), (33, 35, 36), [(33, "plain"), (35, "hammer_on"), (36, "hammer_on")])],
)  # fmt: skip
def test_frets_that_are_only_passed_are_not_written(lengths, pitches, written):
    edges, legato = np.cumsum([0, *lengths]), "hammer_on" if pitches[1] > pitches[0] else "pull_off"
    notes = [TabNote(*note) for note in zip(edges, edges[1:], pitches, ["plain", legato, legato])]
    assert [(note.midi, note.technique) for note in with_whole_slides(notes)] == written


def test_the_hand_that_stops_a_plain_note_is_no_ghost():
    riff = "F33 - - x . . . . F38 - x F38 - - - -"
    assert [n.midi for n in without_noises(list(compose(riff, 100).notes), False)] == [
        33,
        38,
        None,
        38,
    ]
    slapped = list(compose(riff.replace("F", "T"), 100).notes)
    assert without_noises(slapped, False) == slapped


def test_slap_and_plain_can_be_chosen_without_losing_an_edit(tmp_path):
    tab = set_pitch(heard(compose(FINGERED, 100), tmp_path), 3, 39)
    slapped = restyle(tab, "slap")
    assert set(field(slapped, "technique")) <= {"thumb", "pull"}
    assert field(slapped, "midi") == field(tab, "midi")
    assert field(restyle(slapped, "plain"), "technique") == field(tab, "technique")


def test_a_close_call_between_slap_and_plain_is_said_in_the_headline():
    close, clear = np.tile(np.float32([1.0, 0.0]), 20), np.full(40, 4, np.float32)
    assert [judge_style(odds)[1] for odds in (close, clear, -clear)] == [
        True,
        False,
        False,
    ]
    assert "hard to tell" in replace(compose(SLAP, 100), style_unsure=True).sentences()[0]


def test_a_dull_slap_keeps_its_marks(tmp_path):
    played = compose(SLAP, 100)
    dull = sosfilt(butter(2, 2000, fs=RATE, output="sos"), sound_of(played))
    tab = transcribe_bass(write(tmp_path / "dull.wav", dull))
    assert field(tab, "technique") == field(played, "technique")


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


def test_talk_a_count_in_and_a_click_are_not_written(tmp_path):
    played = compose(FINGERED, 100)
    line = np.concatenate([np.zeros(round(2.0 * RATE)), sound_of(played)])
    time = np.arange(len(line)) / RATE
    line += 0.25 * np.sin(2 * np.pi * 1400 * time) * np.exp(-(time % 0.6) / 0.01)
    talk = speech_like(3)
    take = np.concatenate([0.7 * line.std() / talk.std() * talk, line])
    tab = transcribe_bass(write(tmp_path / "take.wav", take))
    assert (field(tab, "midi"), field(tab, "beat")) == (
        field(played, "midi"),
        field(played, "beat"),
    )
    assert not tab.band


def test_the_bass_of_a_song_is_written_and_can_be_taken_out(tmp_path):
    played = compose(FINGERED * 2, 100)
    bass, others = band(played)
    path = write(tmp_path / "song.wav", bass + others)
    tab = transcribe_bass(path)
    assert (tab.band, tab.warnings) == (True, ())
    assert (field(tab, "midi"), field(tab, "beat")) == (
        field(played, "midi"),
        field(played, "beat"),
    )
    assert set(field(tab, "technique")) == {"plain"}

    def gain(sound, part):
        return sound.samples[:, 0] @ part / (part @ part)

    forward, without = song_mixes(tab).values()
    assert gain(forward, bass) > 2 * gain(forward, others)
    assert gain(without, bass) < 0.3 < 0.65 < gain(without, others)
    assert "paper" in transcribe_bass(path, method="paper").warnings[0]


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize("make", [speech_like, noise])
def test_what_is_no_bass_is_refused_or_doubted(tmp_path, make, method):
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
