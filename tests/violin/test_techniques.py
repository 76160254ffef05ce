from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from musician_studio.engine.errors import StudioError
from musician_studio.engine.pitches import note_name
from musician_studio.engine.violin import play_violin
from musician_studio.engine.violin.reading.typed import FROM_HERE, ON_NEXT_NOTE, TEMPO_WORDS
from tests.violin.sounds import (
    brightness_hz,
    cents_off,
    click_db,
    direction,
    level_db,
    levels_db,
    musicxml,
    noise_db,
    note,
    pitch_curve,
    play,
    rise_s,
)

PURE = {"attack": False, "slip_noise": False}
JOINS = {
    "slur": "(G3 A3 E4 E4 B5)", "bow change": "D4 D4! A4 R B4'", "trill": "tr A4:2 (tr# B4 C5)",
    "ornaments": "turn C5 mordent D5 prall E5 grace G5 F5 app A5 G5", "tremolo": "trem G4:2 A4",
    "slides": "gliss G3:2 gliss G5:2 port A3 E4",
    "pizzicato": "A4 pizz G3 G3+D4+B4 gliss B4 D5 arco E5",
    "spiccato": "spicc A4 A4:1/4 B4:1/4 ord ten C5 C5", "chords": "G3+D4+B4+G5 (D4+B4 E4+C5)",
    "colours": "(mute A4 pont B4 tasto C5 unmute ord harm D6) fermata A4",
}  # fmt: skip


def words(text):
    return direction(f"<words>{text}</words>")


@pytest.mark.parametrize(("instrument", "down"), [("violin", 0), ("cello", -19)])
@pytest.mark.parametrize("join", JOINS)
def test_no_kind_of_join_clicks_or_clips(join, instrument, down):
    options = {"instrument": instrument, "transpose": down, "phrasing": 1, "tempo": 200}
    sound = play(f"fff {JOINS[join]}", mark="feroce", **options, **PURE)
    assert click_db(sound) < -80
    assert 0.1 < np.abs(sound).max() <= 0.951
    assert abs(sound[0]) < 1e-6 and sound[-1] == 0


def test_the_ruler_of_clicks_finds_one():
    sound = play("A4", **PURE)
    sound[20_000:20_003] += 0.002
    assert click_db(sound) > -80


@pytest.mark.parametrize("phrasing", [0, 1])
@pytest.mark.parametrize(
    "text", ["(A4 E5)", "A4 E5", "gliss A4 E5", "port A5 E5", "A4 trem E5", "A4 pizz E5",
             "A4 harm E5", "A4 mute E5", "A4 pont E5", "A4 mordent E5", "tr D5 E5"],
)  # fmt: skip
def test_the_note_after_every_kind_of_join_is_in_tune(text, phrasing):
    sound = play(text, phrasing=phrasing, vibrato_depth=0)
    assert abs(cents_off(sound, 76, 1.3, 1.6)) < 6 + 9 * phrasing


@pytest.mark.parametrize(("text", "upper"), [("trb", 70), ("tr#", 71)])
def test_a_trill_goes_to_its_neighbour_about_six_times_a_second_and_ends_on_its_note(text, upper):
    curve = pitch_curve(play(f"{text} A4:2"), 69.5, 0.05, 1.98)
    assert np.quantile(curve, [0.2, 0.8]) == pytest.approx([69, upper], abs=0.2)
    assert 11 <= (np.diff((curve > (69 + upper) / 2).astype(int)) > 0).sum() <= 14
    assert curve[-1] == pytest.approx(69, abs=0.3)


def test_a_glissando_takes_its_time_and_a_portamento_comes_at_the_end():
    slow, quick = (pitch_curve(play(f"{way} A4 C#5"), 71, 0.1, 1.3) for way in ("gliss", "port"))
    between = [((curve > 69.5) & (curve < 72.5)).sum() for curve in (slow, quick)]
    assert between[0] > 2.5 * between[1] > 0


@pytest.mark.parametrize("seed", range(4))
def test_a_slide_does_not_cancel_against_the_note_that_it_reaches(seed):
    levels = levels_db(play("gliss A4 D5", seed=seed, vibrato_depth=0), 0.95, 1.2)
    assert levels.min() > np.median(levels) - 4


def test_a_tremolo_shakes_and_a_measured_one_is_counted(tmp_path):
    levels = levels_db(play("trem A4:2"), 0.4, 1.9)
    shaking = np.abs(np.fft.rfft(levels - levels.mean(), 1000))
    assert 11 < shaking.argmax() / 10 < 14
    assert np.ptp(levels) > 9
    strokes = "<ornaments><tremolo>2</tremolo></ornaments>"
    notes = play_violin(musicxml(tmp_path / "s.xml", note("A4", 1, strokes))).notes
    assert [each.onset for each in notes] == [0, 0.25, 0.5, 0.75]


def test_a_plucked_note_starts_at_once_and_dies_away_its_top_first():
    sound = play("pizz B4:2")
    assert rise_s(sound) < 0.015
    assert level_db(sound, 0.6, 0.7) < level_db(sound, 0, 0.1) - 25
    assert brightness_hz(sound, 0.3, 0.5) < brightness_hz(sound, 0.02, 0.1)


def test_spiccato_bounces_and_tenuto_holds():
    plain, thrown, held = (play(f"marcato {way} B4:.5 C5:.5") for way in ("", "spicc", "ten"))
    assert level_db(thrown, 0.25, 0.3) < level_db(plain, 0.25, 0.3) - 10
    assert level_db(held, 0.44, 0.49) > level_db(plain, 0.44, 0.49) + 8


def test_a_mute_is_quieter_and_the_bridge_is_brighter_and_noisier_than_the_fingerboard():
    plain, muted, tasto, bridge = (play(f"{way} B4") for way in ("", "mute", "tasto", "pont"))
    assert level_db(muted) < level_db(plain) - 3
    assert brightness_hz(muted, 0.3, 0.8) < brightness_hz(plain, 0.3, 0.8)
    assert brightness_hz(bridge, 0.3, 0.8) > 1.15 * brightness_hz(tasto, 0.3, 0.8)
    assert noise_db(bridge, 71, 0.3, 0.8) > noise_db(plain, 71, 0.3, 0.8) + 3


@pytest.mark.parametrize("way", ["pizz", "trem", "tr", "mute", "pont", "tasto", "harm", "spicc"])
def test_every_way_of_playing_combines_with_a_mark(way):
    feroce, dolce = (play(f"{way} D5:.6", mark=mark) for mark in ("feroce", "dolce"))
    assert level_db(feroce) > level_db(dolce) + 3
    assert brightness_hz(feroce, 0.02, 0.2) > brightness_hz(dolce, 0.02, 0.2)


def test_a_harmonic_may_lie_above_the_stopped_notes():
    assert abs(cents_off(play("harm A7"), 105, 0.3, 0.8)) < 8
    with pytest.raises(StudioError, match="above the highest"):
        play("A7")


def test_a_score_and_typed_notes_ask_for_the_same_things(tmp_path):
    bar = (
        words("pizz.")
        + note("G4")
        + words("arco, con sord.")
        + note("A4", 1, '<slide type="start"/>')
    )
    bar += note("B4", 1, "<ornaments><trill-mark/></ornaments>") + note("C5", 1, "<fermata/>")
    typed = play_violin("pizz G4 arco mute gliss A4 tr B4 fermata C5", tempo=60).notes
    assert play_violin(musicxml(tmp_path / "s.xml", bar)).notes == typed
    assert (typed[1].slide_to, typed[2].trill, typed[3].duration) == (71, 1, pytest.approx(2))


@pytest.mark.parametrize(("word", "side"), [("rit.", 1), ("accel", -1)])
def test_typed_tempo_words_bend_the_time_until_a_tempo(word, side):
    lengths = [n.duration for n in play_violin(f"A4 {word} A4 A4 A4 a tempo A4", tempo=60).notes]
    assert all(side * (b - a) > 0 for a, b in pairwise(lengths[:4]))
    assert lengths[4] == pytest.approx(1)


def test_what_is_not_played_is_named_with_its_bar(tmp_path):
    first = words("Allegro") + words("p dolce") + note("A4", 4, "<technical><up-bow/></technical>")
    second = words("col legno") + words("sul G") + note("A4", 4, '<glissando type="start"/>')
    assert play_violin(musicxml(tmp_path / "s.xml", first, second)).warnings == (
        "These signs are not played: a slide that leads to no note (bar 2), col legno (bar 2).",
        'These words are not followed: "sul G" (bar 2).',
    )


@pytest.mark.parametrize(
    ("instrument", "midi"), [("viola", 48), ("viola", 81), ("cello", 36), ("cello", 72)]
)
def test_viola_and_cello_are_in_tune_over_their_range(instrument, midi):
    sound = play(f"{note_name(midi)}:2", instrument=instrument, vibrato_depth=0)
    assert abs(cents_off(sound, midi + 12, 0.3, 1.8)) < 6
    assert -33 < level_db(sound, 0.5, 1.5) < -16


def test_the_same_notes_are_darker_on_a_larger_body():
    tones = [
        brightness_hz(play("G3 B3 D4 F4 A4 C5", tempo=200, instrument=name), 0, 1.8)
        for name in ("violin", "viola", "cello")
    ]
    assert tones[0] > max(tones[1:])


def test_a_part_names_its_instrument_unless_it_is_moved_to_suit_a_violin(tmp_path):
    score = musicxml(tmp_path / "s.xml", note("C3"), names=("Flute", "Violoncello"))
    played = play_violin(score)
    assert (played.part, played.controls.instrument) == (2, "cello")
    assert play_violin(score, part=2, transpose=12).controls.instrument == "violin"
    assert play_violin(score, part=1, instrument="viola").controls.instrument == "viola"
    with pytest.raises(StudioError, match="no instrument"):
        play_violin("A4", instrument="kazoo")


def test_espressivo_vibrates_more_and_leggiero_lets_go_sooner():
    marks = ("ordinario", "espressivo", "leggiero")
    plain, warm, light = (play("B4:2 C5:.3 B4", mark=mark) for mark in marks)
    assert pitch_curve(warm, 71, 0.5, 1.8).std() > 1.3 * pitch_curve(plain, 71, 0.5, 1.8).std()
    assert level_db(light, 2.25, 2.3) < level_db(plain, 2.25, 2.3) - 8


PIECES = [
    *ON_NEXT_NOTE, *FROM_HERE, *TEMPO_WORDS, "|", "fff", "ppp", "leggiero", "R",
    *["G3", "E7", "A4:1/64", "(B4 B4)", "G3+D4+B4'", "D5!:1/4"] * 5,
]  # fmt: skip


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.sampled_from(PIECES), max_size=9), st.sampled_from(["default", "paper"]))
def test_any_mixture_of_ways_of_playing_gives_sound_that_does_not_clip(pieces, method):
    sound = play(" ".join([*pieces, "C5 C5"]), tempo=400, phrasing=1, method=method)
    assert 0.001 < np.abs(sound).max() <= 0.951
