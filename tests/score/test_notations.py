from itertools import pairwise
from xml.etree.ElementTree import fromstring

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from musician_studio.engine.pitches import name_in_key
from musician_studio.engine.score import musicxml_with_ids, paced, read_score, written_out
from tests.score.pages import BACKWARD, TIE, UNTIE, document, dynamic, note, timed, words

SIXTY = '<sound tempo="60"/>'
DIAMOND = "<notehead>diamond</notehead>"
HARMONIC = "<technical><harmonic/></technical>"


def key(fifths):
    return f"<attributes><key><fifths>{fifths}</fifths></key></attributes>"


def ornament(inside, step="D", length=1):
    return note(step, length, marks=f"<ornaments>{inside}</ornaments>")


def grace(step, value="eighth", slash=False):
    written = note(step, 0, f"<type>{value}</type>")
    return written.replace("<grace/>", '<grace slash="yes"/>') if slash else written


@pytest.fixture
def sounded(read):
    def sounded(*bars, **options):
        score = read(document([SIXTY + bars[0], *bars[1:]]))
        return written_out(score, score.part(1).notes, **options)

    return sounded


def test_notes_keep_their_spelling_and_their_dynamic(notes):
    found = notes(note("G#") + dynamic("p") + note("Ab") + note("Cb") + note("B#"))
    assert [(n.name, n.midi, n.dynamic) for n in found] == [
        ("G♯4", 68, ""), ("A♭4", 68, "p"), ("C♭4", 59, "p"), ("B♯4", 72, "p"),
    ]  # fmt: skip


def test_a_transposing_part_has_both_names_and_the_sounding_key(read):
    clarinet = "<attributes><transpose><chromatic>-2</chromatic></transpose></attributes>"
    score = read(document([clarinet + key(-1) + note("Bb")]))
    (found,) = score.part(1).notes
    assert (found.written, found.name, score.keys) == ("B♭4", "A♭4", ((0, -3),))


@pytest.mark.parametrize(
    ("midi", "fifths", "name"),
    [(68, 4, "G♯4"), (68, -3, "A♭4"), (61, -1, "C♯4"), (65, 6, "E♯4"), (59, -6, "C♭4")],
)
def test_any_pitch_is_named_in_its_key(midi, fifths, name):
    assert name_in_key(midi, fifths) == name


def test_ids_lead_to_the_heads_on_the_page_through_ties_and_repeats(tmp_path):
    path = tmp_path / "a.xml"
    bars = [note(None) + note("D", 1, TIE), note("D", 1, UNTIE) + note("E") + BACKWARD]
    path.write_bytes(document(bars).encode("utf-16"))
    page = {n.get("id"): n.findtext(".//step") for n in fromstring(musicxml_with_ids(path)).iter()}
    found = read_score(path).part(1).notes
    assert [[page[head] for head in n.ids] for n in found] == [["D", "D"], ["E"]] * 2
    assert found[0].ids == found[2].ids


@pytest.mark.parametrize(
    ("bar", "neighbours"),
    [
        (ornament("<turn/>"), (60, 64)),
        (key(2) + ornament("<turn/>"), (61, 64)),
        (key(-2) + ornament("<trill-mark/>"), (60, 63)),
        (note("Eb") + ornament("<trill-mark/>"), (60, 63)),
        (ornament("<trill-mark/><accidental-mark>flat</accidental-mark>"), (60, 63)),
        (ornament("<mordent/><accidental-mark>sharp</accidental-mark>"), (61, 64)),
        (ornament('<turn/><accidental-mark placement="below">sharp</accidental-mark>'), (61, 64)),
        (words("tr") + note("D"), (60, 64)),
    ],
)
def test_an_ornament_takes_its_neighbours_from_its_marks_the_bar_or_the_key(notes, bar, neighbours):
    assert notes(note("C#"), bar)[-1].neighbours == neighbours


@pytest.mark.parametrize(
    ("sign", "pitches"),
    [
        ("mordent", [62, 60, 62]),
        ("inverted-mordent", [62, 64, 62]),
        ("turn", [64, 62, 60, 62]),
        ("inverted-turn", [60, 62, 64, 62]),
        ("delayed-turn", [62, 64, 62, 60, 62]),
        ("trill-mark", [62, 64] * 6 + [62]),
        ('trill-mark start-note="upper"', [64, 62] * 6),
    ],
)
def test_an_ornament_is_written_out_in_one_slur_that_fills_its_note(sounded, sign, pitches):
    found = sounded(ornament(f"<{sign}/>"))
    assert [n.midi for n in found] == pitches
    assert [found[0].start, found[-1].end] == pytest.approx([0, 1])
    assert all(b.slurred and b.start == pytest.approx(a.end) for a, b in pairwise(found))


def test_a_trill_starts_from_above_when_asked(sounded):
    assert sounded(ornament("<trill-mark/>"), trill_from_above=True)[0].midi == 64


@pytest.mark.parametrize(
    ("small", "length", "delay"),
    [
        (grace("E", "quarter"), 2, 1),
        (grace("E"), 1, 0.5),
        (grace("E", "half"), 3, 2),
        (grace("E", slash=True), 2, 0.07),
        (grace("E", "32nd"), 2, 0.07),
        (grace("F") + grace("E"), 2, 0.14),
    ],
)
def test_an_appoggiatura_takes_its_share_and_other_graces_are_quick(sounded, small, length, delay):
    first, *_, main = sounded(small + note("D", length))
    assert (first.start, main.start, main.end) == pytest.approx((0, delay, length))


@pytest.mark.parametrize("then", [note(None), note("G"), ""])
def test_the_graces_that_close_a_trill_come_inside_it(sounded, then):
    found = sounded(ornament("<trill-mark/>", "A") + grace("C") + grace("D") + then, note("B"))
    closing = [n for n in found if n.grace]
    assert [closing[0].start, closing[1].end] == pytest.approx([0.86, 1])
    assert found[-1].start == (2 if then else 1)


def test_a_tremolo_repeats_one_note_or_alternates_two(sounded):
    single = note("C", 2, "<type>half</type>", "<ornaments><tremolo>2</tremolo></ornaments>")
    assert [n.tremolo for n in sounded(single)] == [0.25]
    pair = (
        ornament(f'<tremolo type="{t}">1</tremolo>', s) for t, s in (("start", "C"), ("stop", "E"))
    )
    assert timed(sounded("".join(pair))) == [
        (0, 0.5, 60), (0.5, 0.5, 64), (1, 0.5, 60), (1.5, 0.5, 64),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("bar", "name"),
    [
        (note("A") + note("D", 1, "<chord/>" + DIAMOND, octave=5), "A6"),
        (note("Bb") + note("F", 1, "<chord/>" + DIAMOND, HARMONIC, 5), "F6"),
        (note("A") + note("D", 1, "<chord/>" + DIAMOND, octave=5)
         + note("A", 1, "<chord/>", octave=6), "A6"),
        (note("G", 1, DIAMOND), "D6"),
        (note("A", 1, DIAMOND, HARMONIC), "A5"),
        (note("E", 1, "", HARMONIC, 6), "E6"),
    ],
)  # fmt: skip
def test_a_harmonic_is_one_note_at_the_pitch_that_sounds(read, bar, name):
    (found,) = read(document([bar]).replace("Voice 1", "Violino I")).part(1).notes
    assert (found.name, found.signs) == (name, {"harmonic"})
    assert len(found.ids) == bar.count("<note>")


def test_a_diamond_is_no_harmonic_on_other_instruments(notes):
    assert [n.midi for n in notes(note("G", 1, DIAMOND))] == [67]


def test_a_slide_knows_the_note_that_it_leads_to(notes):
    slide = '<glissando type="start"/>'
    found = notes(note(marks=slide), note("G", marks=slide) + note(None) + note())
    assert [n.slide_to for n in found] == [67, None, None]


def test_a_way_of_playing_holds_until_words_end_it(notes):
    texts = [
        "pizz.",
        "",
        "arco, con sord.",
        "sul pont.",
        "sul tasto",
        "ord.",
        "senza sord.",
        "ten.",
    ]
    assert [n.signs for n in notes(*(words(text) + note() for text in texts), note())] == [
        {"pizzicato"}, {"pizzicato"}, {"muted"}, {"muted", "sul-ponticello"},
        {"muted", "sul-tasto"}, {"muted"}, set(), {"tenuto"}, set(),
    ]  # fmt: skip


def test_a_repeat_returns_to_the_way_of_playing_on_the_page(notes):
    found = notes(note(), words("pizz.") + note() + BACKWARD)
    assert [bool(n.signs) for n in found] == [False, True] * 2


PIECES = [
    note(), note(None), note("E", 1, "<chord/>"), note("F", 1, "<chord/>" + DIAMOND, HARMONIC),
    grace("D"), grace("B", slash=True), ornament("<trill-mark/>"), ornament("<delayed-turn/>"),
    ornament('<tremolo type="start">3</tremolo>'), ornament('<tremolo type="stop">9</tremolo>'),
    note(marks='<fermata/><slide type="start"/>'), note("C", 1 / 6, TIE), BACKWARD,
    "<backup><duration>6</duration></backup>",
    *map(words, ["rit.", "a tempo", "Swing", "II. Presto", "D.C.", "Fine", "Trio", "più mosso"]),
]  # fmt: skip


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=6).map("".join), max_size=4))
def test_any_mixture_of_signs_sounds_forwards_in_time(read, bars):
    score = paced(read(document([note(), *bars])))
    for found in written_out(score, score.part(1).notes):
        assert 0 <= score.seconds(found.start) + 1e-9 < score.seconds(found.end)
