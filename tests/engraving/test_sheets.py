from xml.etree.ElementTree import fromstring

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from musician_studio.engine.engraving import engrave, read_sheet, with_words, write_down
from musician_studio.engine.score import Bar, Note, Part, Score, read_score

METRES = ((4, 4), (3, 4), (6, 8), (7, 8), (2, 2), (5, 16))


def sheet_of(notes, metre=(4, 4), name="", key=0, pickup=0):
    length = 4 * metre[0] / metre[1]
    count = int(max(start + held for start, held, _ in notes) // length) + 1
    bars = [Bar(pickup + i * length, length, str(i + 1), i, metre) for i in range(count)]
    bars = [Bar(0, pickup, "0", 0, metre)] * bool(pickup) + bars
    part = Part(name, tuple(Note(*note) for note in sorted(notes, key=lambda n: (n[0], n[2]))))
    return write_down(Score("", "A & B", (part,), tuple(bars), keys=((0, key),)), part)


def looks(sheet):
    """Such as "4. 8 r2 1~": values, with r for a rest, t for a triplet and ~ for a tie."""
    names = {"whole": "1", "half": "2", "quarter": "4", "eighth": "8", "16th": "16", None: ""}
    signs = {"dot": ".", "time-modification": "t", "tie[@type='start']": "~"}
    return " ".join(
        "r" * (note.find("rest") is not None)
        + names[note.findtext("type")]
        + "".join(sign for tag, sign in signs.items() if note.find(tag) is not None)
        for note in fromstring(sheet.musicxml).iter("note")
    )


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.one_of(st.floats(0, 9), st.integers(0, 108).map(lambda twelfths: twelfths / 12)),
            st.floats(0.01, 5),
            st.integers(30, 90),
        ),
        min_size=1,
        max_size=25,
    ),
    st.sampled_from(METRES),
    st.sampled_from((0, 0.5, 0.37)),
)
def test_any_notes_fill_their_bars_exactly_and_each_gets_a_head(notes, metre, pickup):
    sheet = sheet_of(notes, metre, pickup=pickup)
    for bar in list(fromstring(sheet.musicxml).iter("measure"))[bool(pickup) :]:
        filled = {}
        for note in bar.iterfind("note"):
            if note.find("chord") is None:
                voice = note.findtext("voice")
                filled[voice] = filled.get(voice, 0) + int(note.findtext("duration"))
        assert set(filled.values()) == {384 * metre[0] // metre[1]}
    heads = {head for line in engrave(sheet.musicxml, 100) for head in line.heads}
    assert all(note.ids and heads.issuperset(note.ids) for note in sheet.notes)


def test_loose_playing_is_written_as_it_would_be_read():
    starts = (0.03, 1.46, 2.04, 2.31, 2.69, 2.97, 5.02)
    ends = (1.3, 1.85, 2.28, 2.6, 2.9, 4.8, 5.9)
    sheet = sheet_of([(start, end - start, 72) for start, end in zip(starts, ends)])
    assert looks(sheet) == "4. 8 8t 8t 8t 4~ 4 4 r2"


def test_accidentals_follow_the_key_and_last_for_the_bar():
    sheet = sheet_of([(i, 1, midi) for i, midi in enumerate((66, 65, 65, 66, 65))], key=1)
    notes = [note for note in fromstring(sheet.musicxml).iter("note") if note.get("id")]
    assert [n.findtext("accidental") for n in notes] == [None, "natural", None, "sharp", "natural"]


@pytest.mark.parametrize(
    ("name", "pitches", "clefs"),
    [
        ("", [(67,), (79,)], ["G"]),
        ("", [(43,), (55,)], ["F"]),
        ("Viola", [(55,), (67,)], ["C"]),
        ("Guitar", [(40, 64), (45, 69)], ["G"]),
        ("", [(48, 72), (43, 71)], ["G", "F"]),
    ],
)
def test_the_clefs_suit_the_instrument(name, pitches, clefs):
    sheet = sheet_of([(i, 1, midi) for i, chord in enumerate(pitches) for midi in chord], name=name)
    assert [sign.text for sign in fromstring(sheet.musicxml).iter("sign")] == clefs


def test_the_first_lines_come_out_as_they_do_in_the_whole():
    musicxml = sheet_of([(i / 2, 0.5, 60 + i % 13) for i in range(160)]).musicxml
    first, whole = engrave(musicxml, 100, 12), engrave(musicxml, 100)
    assert 0 < len(first) < len(whole)
    assert [line.heads for line in first] == [line.heads for line in whole[: len(first)]]


def test_a_tune_that_touches_its_chord_stays_in_the_right_hand():
    notes = [(0, 3, 53), (0, 3, 57), (0, 1, 60), (1, 1, 69), (2, 1, 69), (3, 3, 48), (3, 3, 72)]
    staves = [
        n.findtext("staff") for n in fromstring(sheet_of(notes, (3, 4)).musicxml).iter("note")
    ]
    assert "".join(staves) == "1112212"


def test_a_note_held_under_a_tune_keeps_its_length():
    assert looks(sheet_of([(0, 4, 62), *((i, 1, 72 + i) for i in range(4))])) == "4 4 4 4 1"


def test_musicxml_keeps_its_own_notation_for_the_chosen_part_and_takes_words(tmp_path):
    def part(name, step):
        return f"""<part id="{name}"><measure number="1">
            <attributes><divisions>1</divisions></attributes>
            <direction><direction-type><words>&lt;b&gt;dolce</words></direction-type></direction>
            <note color="#000000"><pitch><step>{step}</step><alter>-1</alter><octave>5</octave>
            </pitch><duration>4</duration></note>
            <barline><repeat direction="backward"/></barline></measure></part>"""

    path = tmp_path / "duet.musicxml"
    path.write_text(f"<score-partwise>{part('A', 'G')}{part('B', 'C')}</score-partwise>")
    sheet = read_sheet(path, 2)
    assert [step.text for step in fromstring(sheet.musicxml).iter("step")] == ["C"]
    (head,) = sheet.heads(0, 71)
    assert (sheet.heads(4, 71), sheet.heads(2, 71)) == ((head,), ())
    (line,) = engrave(sheet.musicxml, 100)
    assert list(line.heads) == [head]
    drawn = fromstring(line.svg("#eeeeee", {head: "#ff0000"}))
    assert "<b>dolce" in drawn.itertext()
    assert {shape.get("fill") for shape in drawn.iter()} - {None, "none"} == {"#eeeeee", "#ff0000"}

    path.write_text(with_words(sheet.musicxml, {head: "R&B"}), encoding="utf-8")
    assert (0, "R&B") in read_score(path).parts[0].words
