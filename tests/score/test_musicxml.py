import io
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from musician_studio.engine.errors import StudioError
from musician_studio.engine.score import limits, looks_like_score, read_score
from musician_studio.engine.score.repeats import Route, playing_order
from tests.score.pages import (
    BACKWARD,
    FORWARD,
    TIE,
    UNTIE,
    direction,
    document,
    dynamic,
    ending,
    note,
    timed,
    words,
)


def archive(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return data.getvalue()


def test_chords_voices_rests_and_triplets_fall_in_place(notes):
    upper = note("E") + note("G", inside="<chord/>") + note(None) + note("A", 1 / 3) * 3
    lower = "<backup><duration>18</duration></backup>" + note("C", 2, "<voice>2</voice>")
    assert timed(notes(upper + lower, note("B"))) == [
        (0, 2, 60), (0, 1, 64), (0, 1, 67),
        (2, 1 / 3, 69), (7 / 3, 1 / 3, 69), (8 / 3, 1 / 3, 69), (3, 1, 71),
    ]  # fmt: skip


def test_a_pitch_that_two_voices_share_is_one_note(notes):
    bar = note() + "<backup><duration>6</duration></backup>" + note("C", 2)
    assert timed(notes(bar)) == [(0, 2, 60)]


@pytest.mark.parametrize("stop", [UNTIE, ""])
def test_tied_notes_are_one_note_that_keeps_the_last_fermata(notes, stop):
    (held,) = notes(note("C", 4, TIE), note("C", 4, stop + TIE), note("C", 1, stop, "<fermata/>"))
    assert (held.length, held.signs) == (9, {"fermata"})


def test_a_tie_out_of_a_repeat_does_not_swallow_the_first_note_of_it(notes):
    found = notes(note() + note(inside=TIE) + BACKWARD, note(inside=UNTIE))
    assert timed(found) == [(0, 1, 60), (1, 1, 60), (2, 1, 60), (3, 2, 60)]


def test_grace_notes_keep_their_order_and_take_no_time(notes):
    found = notes(note() + note("A", 0) + note("F", 0) + note("E"))
    assert timed(found) == [(0, 1, 60), (1, 0, 69), (1, 0, 65), (1, 1, 64)]
    assert [n.grace for n in found] == [False, True, True, False]


def test_cue_notes_take_time_but_do_not_sound(notes):
    assert timed(notes(note("G", inside="<cue/>") + note())) == [(1, 1, 60)]


def test_a_transposing_instrument_is_read_at_sounding_pitch(notes):
    tenor = "<transpose><chromatic>-2</chromatic><octave-change>-1</octave-change></transpose>"
    assert [n.midi for n in notes(note(), f"<attributes>{tenor}</attributes>{note()}")] == [60, 46]


def test_a_slur_joins_all_but_its_first_note_and_an_unended_one_joins_none(notes):
    start, stop = '<slur type="start"/>', '<slur type="stop"/>'
    found = notes(note(marks=start) + note(), note(marks=stop) + note(marks=start) + note())
    assert [n.slurred for n in found] == [False, True, True, False, False]


def test_articulation_holds_for_a_chord_and_an_ornament_for_its_note(notes):
    marks = "<articulations><staccato/></articulations><ornaments><trill-mark/></ornaments>"
    found = notes(note(marks=marks) + note("E", inside="<chord/>"))
    assert [n.signs for n in found] == [{"staccato", "trill-mark"}, {"staccato"}]


def test_a_hairpin_leads_to_the_next_dynamic_and_a_sforzando_hits_one_note(notes):
    swell = direction('<wedge type="crescendo"/>') + note() * 2 + direction('<wedge type="stop"/>')
    found = notes(dynamic("pp") + swell, dynamic("p") + note() + dynamic("sfz") + note() * 2)
    assert [n.velocity for n in found] == [33, 41, 49, 96, 49]


def test_a_held_note_follows_its_hairpins_but_not_the_sudden_mark_after_it(notes):
    up, down, stop = (
        direction(f'<wedge type="{t}"/>') for t in ("crescendo", "diminuendo", "stop")
    )
    held, plain, _ = notes(
        up + note("C", 4, TIE) + stop,
        down + note("C", 4, UNTIE) + stop,
        note("D", 8) + dynamic("ff") + note("E"),
    )
    assert (held.velocity, held.swell, plain.swell) == (80, ((0.5, 96), (1, 80)), ())


def test_a_diminuendo_in_words_fades_with_no_mark_after_it(notes):
    velocities = [n.velocity for n in notes(dynamic("f") + words("dim.") + note() * 4)]
    assert velocities == [96, 95, 94, 93]


def test_words_tempos_and_a_pickup_are_placed(read):
    metre = "<attributes><time><beats>6</beats><beat-type>8</beat-type></time></attributes>"
    mark = "<beat-unit>quarter</beat-unit><beat-unit-dot/><per-minute>c. 40</per-minute>"
    first = metre + direction(f"<metronome>{mark}</metronome>") + note("C", 0.5)
    score = read(document([first, words("dolce") + note("D", 3), '<sound tempo="90"/>' + note()]))
    assert score.part(1).words == ((0.5, "dolce"),)
    assert score.tempos == ((0, 60), (3.5, 90))
    assert score.bar_and_beat(0)[1] == 6
    assert score.bar_and_beat(1.5) == (score.bars[1], 3)


C, D, E, F, G = (note(step) for step in "CDEFG")
SEGNO, CODA = direction("<segno/>"), direction("<coda/>")


@pytest.mark.parametrize(
    ("bars", "order"),
    [
        ([C, D + BACKWARD, E], "12123"),
        ([C, FORWARD + D + BACKWARD, E + BACKWARD], "12233"),
        ([C + BACKWARD.replace("/>", ' times="3"/>'), D], "1112"),
        ([C, FORWARD + D], "12"),
        ([C, ending(1, D + BACKWARD), ending(2, E), F], "12134"),
        ([C, ending(1, D), E + BACKWARD, ending(2, F)], "12314"),
        ([C, ending("1, 2", D + BACKWARD), ending(3, E)], "121213"),
        ([C, ending(1, D + BACKWARD), E, FORWARD + F + BACKWARD], "121344"),
        ([C, ending(1, D + BACKWARD), ending(2, E), FORWARD + F + BACKWARD], "121344"),
        ([C + BACKWARD, D + '<sound fine="yes"/>', E + '<sound dacapo="yes"/>'], "112312"),
        ([C + words("Fine"), D + words("D.C. al Fine")], "121"),
        ([C, ending(1, D + BACKWARD), ending(2, E), F + words("D.C.")], "12134134"),
        ([C, SEGNO + D + words("To Coda"), E + words("D.S. al Coda"), CODA + F], "12324"),
        ([C + CODA, D + words("D.C. al Coda"), CODA + E + BACKWARD], "12133"),
        ([C, ending(1, D + words("D.C.")), ending(2, E)], "1213"),
    ],
)
def test_bars_come_in_playing_order(read, bars, order):
    score = read(document(bars))
    assert "".join(bar.number for bar in score.bars) == order
    assert [n.midi for n in score.part(1).notes] == [(60, 62, 64, 65)[int(n) - 1] for n in order]


def test_da_capo_restores_the_first_tempo_and_steers_every_part(read):
    first = ['<sound tempo="60"/>' + C + words("Fine"), '<sound tempo="90"/>' + D + words("D.C.")]
    score = read(document(first, [E, G]))
    assert score.tempos == ((0, 60), (1, 90), (2, 60))
    assert [n.midi for n in score.part(2).notes] == [64, 67, 64]


SIGNS = ["forward", "ending-stop", "segno", "coda", "to-coda", "fine", "da-capo", "dal-segno"]
ROUTES = st.builds(
    Route,
    st.sets(st.sampled_from(SIGNS), max_size=2),
    st.sampled_from([0, 0, 2, 3]),
    st.frozensets(st.integers(1, 3), max_size=2),
)


@settings(derandomize=True, deadline=None, max_examples=500)
@given(st.lists(ROUTES, max_size=8))
def test_any_tangle_of_signs_comes_to_an_end(routes):
    assert len(list(zip(range(2000), playing_order(routes)))) < 2000


def test_parts_without_pitched_notes_are_not_counted(read):
    drum = "<note><unpitched/><duration>6</duration></note>"
    score = read(document([note(None)], [drum], [C], [D]))
    assert [part.name for part in score.parts] == ["Voice 3", "Voice 4"]
    with pytest.raises(StudioError, match=r"2 parts\. Choose one: 1 Voice 3, 2 Voice 4"):
        score.part(None)
    with pytest.raises(StudioError, match="only drums"):
        read(document([drum]))
    with pytest.raises(StudioError, match="no notes"):
        read(document([note(None)]))


def test_a_timewise_score_is_read(read):
    part = '<part id="{}"><attributes><divisions>6</divisions></attributes>{}</part>'.format
    bars = f"<measure>{part('A', C)}{part('B', E)}</measure><measure>{part('A', D)}</measure>"
    score = read(f"<score-timewise>{bars}</score-timewise>")
    assert [timed(p.notes) for p in score.parts] == [[(0, 1, 60), (1, 1, 62)], [(0, 1, 64)]]


@pytest.mark.parametrize(
    ("encoding", "declared", "title"),
    [
        ("utf-8-sig", "UTF-8", "Étude 🎻"),
        ("utf-16", "UTF-16", "練習曲"),
        ("utf-16-be", "UTF-16", "Étude"),
        ("utf-16", "UTF-8", "Étude"),
        ("utf-32", "UTF-32", "Étude"),
        ("utf-8", "UTF-16", "Étude"),
        ("latin-1", "ISO-8859-1", "Étude"),
        ("cp1252", "UTF-8", "L’été"),
        ("cp1251", "windows-1251", "Этюд"),
        ("shift_jis", "Shift_JIS", "練習曲"),
    ],
)
def test_every_encoding_gives_the_same_notes_and_title(read, encoding, declared, title):
    text = f'<?xml version="1.0" encoding="{declared}"?>\r\n{document([C + D], title=title)}'
    score = read(text.encode(encoding))
    assert (score.title, timed(score.part(1).notes)) == (title, [(0, 1, 60), (1, 1, 62)])


def test_one_stray_byte_does_not_garble_the_other_letters(read):
    assert read(document([C + words("?")]).encode().replace(b"?", b"\xe9")).title == "Étude"


@pytest.mark.parametrize("name", ["a.XML", "a.mid", "a.mxl", "a.wav", "a", "楽譜 🎼.musicxml"])
@pytest.mark.parametrize("pack", [str.encode, lambda text: archive({"a.xml": text})])
def test_a_score_is_known_by_its_content_not_its_ending(tmp_path, name, pack):
    (tmp_path / name).write_bytes(pack(document([C])))
    assert looks_like_score(tmp_path / name)
    assert timed(read_score(tmp_path / name).part(1).notes) == [(0, 1, 60)]


def test_an_archive_opens_the_score_that_its_container_names(read):
    container = '<container><rootfiles><rootfile full-path="b/é.xml"/></rootfiles></container>'
    members = {"a.xml": document([C]), "b/é.xml": document([D])}
    score = read(archive(members | {"META-INF/container.xml": container}))
    assert score.part(1).notes[0].midi == 62


def test_entities_are_refused_and_an_outside_doctype_is_not_opened(read, tmp_path):
    outside = tmp_path / "outside.dtd"
    outside.write_text('<!ENTITY name "from outside">')
    for definition in ('"laugh"', f'SYSTEM "{outside.as_uri()}"'):
        with pytest.raises(StudioError, match="entities"):
            read(f"<!DOCTYPE s [<!ENTITY name {definition}>]>{document([C], title='&name;')}")
    doctype = f'<!DOCTYPE score-partwise SYSTEM "{outside.as_uri()}">'
    assert read(doctype + document([C])).title == "Étude"
    with pytest.raises(StudioError, match="damaged"):
        read(doctype + document([C], title="&name;"))


def test_limits_count_the_unpacked_size_and_the_unfolded_notes(read, monkeypatch):
    endless = BACKWARD.replace("/>", ' times="999999999"/>')
    with pytest.raises(StudioError, match="more than 20,000 bars"):
        read(document([C + endless]))
    with pytest.raises(StudioError, match="more than 200,000 notes"):
        read(document([C * 50 + endless]))
    with pytest.raises(StudioError, match="more than 200 parts"):
        read(document(*[[C]] * 201))
    monkeypatch.setattr(limits, "LARGEST_XML_BYTES", 10**6)
    with pytest.raises(StudioError, match="more than 1 MB"):
        read(archive({"a.xml": document([C]) + " " * 10**6}))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"%PDF-1.7\n", "is a PDF"),
        (b"\x89PNG\r\n\x1a\n", "is a picture"),
        (b"\xff\xd8\xff\xe0", "is a picture"),
        (b"\x18FICHIER GUITAR PRO v5.00", "Guitar Pro"),
        (b"RIFF\0\0\0\0WAVE", "is a recording"),
        (b"do re mi", "is not a score"),
        ("<html></html>", "no MusicXML score"),
        (archive({"a.txt": "words"}), "no MusicXML score"),
        (archive({"Content/score.gpif": ""}), "Guitar Pro 6 or later"),
        (document([C])[:-30], "cut short"),
        (archive({"a.xml": document([C])})[:-30], "cut short"),
        (document([C, note("H")]), "bar 2: a note with no pitch"),
        (document([C.replace(">6<", ">nan<")]), "<duration> is not a number"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_what_is_no_usable_score_is_refused_by_name_and_cause(read, content, cause):
    with pytest.raises(StudioError, match=f'^"score.xml" .*{cause}'):
        read(content)


BUSY = document(
    [
        "<attributes><time><beats>3</beats><beat-type>4</beat-type></time><transpose>"
        '<chromatic>2</chromatic></transpose></attributes><sound tempo="60"/>' + dynamic("p") + C,
        ending(1, note("D", 1, TIE) + "<backup><duration>3</duration></backup>" + E + BACKWARD),
        ending(2, note("A", 0) + F),
    ]
)
NUMBERS = [index for index, character in enumerate(BUSY) if character.isdigit()]
ODD_NUMBERS = st.sampled_from(["", "0", "-1", "1e308", "1e-300", "inf", "x", "0.5", "99999"])


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.dictionaries(st.sampled_from(NUMBERS), ODD_NUMBERS, max_size=3))
def test_odd_numbers_give_a_sound_score_or_a_message(read, changes):
    try:
        score = read("".join(changes.get(index, c) for index, c in enumerate(BUSY)))
    except StudioError as error:
        assert "score.xml" in str(error)
        return
    notes = score.part(1).notes
    assert [n.start for n in notes] == sorted(n.start for n in notes)
    assert all((n.length > 0) != n.grace and 0 < n.velocity < 128 for n in notes)
    assert all(bar.length > 0 for bar in score.bars)
    assert 0 <= score.seconds(notes[-1].end) < float("inf")
