from dataclasses import replace

import mido
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from musician_studio.engine.errors import StudioError
from musician_studio.engine.pitches import note_name
from musician_studio.engine.violin import play_violin
from musician_studio.engine.violin.editing import keep_marks
from musician_studio.engine.violin.example import EXAMPLES
from musician_studio.engine.violin.reading.typed import TypingError, read_typed
from tests.violin.sounds import direction, musicxml, note, play, rise_s

seeded = settings(derandomize=True, deadline=None, max_examples=200)


def column(notes, name):
    return [getattr(each, name) for each in notes]


def test_typed_notes_have_their_pitches_lengths_and_signs():
    notes = read_typed("g4 F#5:2 | R:1/2 Dolce ff (Bb3:.5! bb4:1/2') D4+B♭4", 60)
    assert column(notes, "midi") == [67, 78, 58, 70, 62, 70]
    assert column(notes, "onset") == [0, 1, 3.5, 4, 4.5, 4.5]
    assert column(notes, "mark") == [None, None] + ["dolce"] * 4
    assert column(notes, "velocity") == [80, 80] + [112] * 4
    assert column(notes, "slurred") == [False, False, False, True, False, False]
    assert (notes[2].accent, notes[3].staccato, notes[0].accent) == (True, True, False)


def test_a_typed_hairpin_leads_to_the_next_dynamic_and_a_sudden_change_does_not():
    notes = read_typed("p < A4 A4 f A4 p A4")
    assert column(notes, "velocity") == pytest.approx([49, 72.5, 96, 49], abs=0.5)
    assert [bool(each.swell) for each in notes] == [True, True, False, False]


@pytest.mark.parametrize(
    ("text", "culprit", "reason"),
    [
        ("G4 H4 A4", "H4", "not a note"),
        ("G4 A", "A", "octave"),
        ("G4 F3", "F3", "below the violin's lowest"),
        ("F7:2 G4", "F7:2", "above the highest"),
        ("G4:0", "G4:0", "length"),
        ("G4:1/0", "G4:1/0", "length"),
        ("G4 A4)", ")", "no slur"),
        ("G3+D4+A4+E5+B5", "G3+D4+A4+E5+B5", "four strings"),
    ],
)
def test_a_mistyped_note_is_pointed_at(text, culprit, reason):
    with pytest.raises(TypingError, match=reason) as refusal:
        play_violin(text)
    assert f'"{culprit}"' in str(refusal.value)
    assert text[slice(*refusal.value.span)] == culprit


@seeded
@given(st.lists(st.sampled_from([*"ABGbfpR#♭347.0:/+!'()<>| ", " G4", " A5", "dolce", "²"])))
def test_any_text_is_played_or_refused(pieces):
    try:
        notes = read_typed("".join(pieces))
    except TypingError:
        return
    assert column(notes, "onset") == sorted(column(notes, "onset"))
    assert all(55 <= n.midi <= 100 and n.duration > 0 and 0 < n.velocity < 128 for n in notes)


@seeded
@given(st.lists(st.tuples(st.integers(55, 100), st.integers(1, 32)), min_size=1))
def test_what_is_written_by_name_is_read_back(written):
    notes = read_typed(" ".join(f"{note_name(midi)}:{length}/8" for midi, length in written), 60)
    assert [(each.midi, 8 * each.duration) for each in notes] == written


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_built_in_phrase_plays(name):
    assert 0.05 < abs(play(EXAMPLES[name], tempo=300)).max() < 0.9


def test_marks_given_by_hand_outlast_retyping():
    typed = read_typed("G4 A4 B4")
    marked = [replace(each, mark="feroce") if each.midi > 67 else each for each in typed]
    kept = keep_marks(read_typed("E4 G4 A4:2 dolce B4"), typed, marked)
    assert column(kept, "mark") == [None, None, "feroce", "dolce"]


def test_a_scores_words_in_any_case_are_followed_note_by_note(tmp_path):
    words = [
        "Allegro",
        "FEROCE!",
        "ben marc.",
        "p Dolce e legato",
        "a tempo",
        "ord.",
        "non marcato",
    ]
    bars = [direction(f"<words>{text}</words>") + note("A4", 4) for text in words]
    notes = play_violin(musicxml(tmp_path / "s.xml", *bars)).notes
    assert column(notes, "mark") == [None, "feroce", "marcato", "dolce", "dolce", None, None]


def test_a_chosen_mark_overrides_the_written_one(tmp_path):
    score = musicxml(tmp_path / "s.xml", direction("<words>dolce</words>") + note("B4"))
    assert (play(score) == play("dolce B4")).all()
    assert rise_s(play(score, mark="marcato")) < rise_s(play(score)) / 2


def test_a_scores_slurs_accents_dynamics_hairpins_and_grace_notes_are_followed(tmp_path):
    first = direction("<dynamics><p/></dynamics>") + note("G4", 1, '<slur type="start"/>')
    first += note("A4", 1, '<slur type="stop"/>')
    first += note("B4", 1, "<articulations><accent/></articulations>")
    first += note("D5", 0) + note("C5", 1, "<articulations><staccato/></articulations>")
    second = (
        direction('<wedge type="crescendo"/>') + note("D5", 4) + direction('<wedge type="stop"/>')
    )
    third = direction("<dynamics><ff/></dynamics>") + note("E5", 4)
    notes = play_violin(musicxml(tmp_path / "s.xml", first, second, third)).notes
    assert column(notes, "onset") == pytest.approx([0, 1, 2, 3, 3.07, 4, 8])
    assert column(notes, "slurred") == [False, True, False, False, True, False, False]
    assert column(notes, "velocity") == [49] * 6 + [112]
    assert (notes[2].accent, notes[4].staccato, notes[5].swell[-1]) == (True, True, (1, 112))


def test_midi_keeps_its_tempo_and_overlapping_notes_are_slurred(tmp_path):
    song = mido.MidiFile(ticks_per_beat=100)
    events = [("on", 67, 0), ("on", 69, 100), ("off", 67, 5), ("off", 69, 95), ("on", 71, 0)]
    song.add_track().extend(
        mido.Message(f"note_{kind}", note=midi, time=time)
        for kind, midi, time in [*events, ("off", 71, 100)]
    )
    song.save(tmp_path / "s.mid")
    notes = play_violin(tmp_path / "s.mid").notes
    assert column(notes, "end") == pytest.approx([0.5, 1, 1.5])
    assert column(notes, "slurred") == [False, True, False]
    assert play_violin(tmp_path / "s.mid", tempo=60).notes[-1].end == pytest.approx(3)


def test_a_scores_note_out_of_range_is_pointed_at_and_can_be_transposed(tmp_path):
    score = musicxml(tmp_path / "low.xml", note("A4", 4), note("A4", 2) + note("E3", 2))
    with pytest.raises(StudioError, match=r'"low.xml", bar 2, beat 3: E3 is below'):
        play_violin(score)
    assert column(play_violin(score, transpose=12).notes, "midi") == [81, 81, 64]


def test_the_only_violin_part_is_taken_and_two_are_asked_about(tmp_path):
    duet = musicxml(tmp_path / "a.xml", note("A4"), names=("Flute", "Violino"))
    assert play_violin(duet).part == 2
    with pytest.raises(StudioError, match="1 Violin I, 2 Violin II"):
        play_violin(musicxml(tmp_path / "b.xml", note("A4"), names=("Violin I", "Violin II")))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"mark": "agitato"}, "no mark called"),
        ({"mark": "feroce=0"}, "not a blend"),
        ({"mark": "feroce=nan"}, "not a blend"),
        ({"tempo": 0}, "tempo cannot be"),
        ({"tempo": 10}, "would last 100 minutes"),
        ({"room": float("nan")}, "Room cannot be"),
        ({"seed": -1}, "seed cannot be"),
    ],
)
def test_a_bad_option_is_refused_with_its_reason(options, reason):
    with pytest.raises(StudioError, match=reason):
        play_violin("A4:1000", **options)
