import io
import subprocess

import guitarpro as gp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from musician_studio.engine.errors import StudioError
from musician_studio.engine.score import looks_like_score, musicxml_with_ids, read_score
from musician_studio.engine.score.converting import musescore
from tests.score.pages import document, note, timed


def tune(body, key="C"):
    return f"X:1\nT:Été\nM:4/4\nL:1/4\nQ:1/4=90\nK:{key}\n{body}\n"


def names(score, part=1):
    return " ".join(n.name for n in score.part(part).notes)


@pytest.mark.parametrize(
    ("body", "key", "played"),
    [
        ("C, C c c'", "C", "C3 C4 C5 C6"),
        ("F ^G G =F | F G", "D", "F♯4 G♯4 G♯4 F4 F♯4 G4"),
        ("F c B", "Ador", "F♯4 C5 B4"),
        ("B E [K:A] G", "Gm", "B♭4 E♭4 G♯4"),
        ("|: C |1 D :|2 E |]", "C", "C4 D4 C4 E4"),
        ("C :: D :| E", "C", "C4 C4 D4 D4 E4"),
        ('"Am"C "^dolce" D !fine!| E !D.C.!|] % G', "C", "C4 D4 E4 C4 D4"),
        ("^F4- | F F\nw: a bad face", "C", "F♯4 F4"),
    ],
)
def test_abc_gives_the_notes_that_are_played(read, body, key, played):
    assert names(read(tune(body, key))) == played


def test_abc_lengths_tuplets_chords_and_signs_are_read(read):
    score = read(tune("C>D (3E/F/G/ z | !p!([CE]2 TG3/2) {a}.B//"))
    found = score.part(1).notes
    assert timed(found) == [
        (0, 1.5, 60), (1.5, 0.5, 62), (2, 1 / 3, 64), (7 / 3, 1 / 3, 65), (8 / 3, 1 / 3, 67),
        (4, 2, 60), (4, 2, 64), (6, 1.5, 67), (7.5, 0, 81), (7.5, 0.25, 71),
    ]  # fmt: skip
    assert (found[7].signs, found[7].slurred, found[7].dynamic) == ({"trill-mark"}, True, "p")
    assert (score.title, score.tempos) == ("Été", ((0, 90),))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_abc_tunes_are_movements_and_voices_are_parts(read, encoding):
    second = tune('V:1 name="Fiddle"\nE | F :|\nV:2\nC, | D, :|')
    score = read(
        f"{tune('C | D')}\nAbout a badge.\n\n{second}".replace("\n", "\r\n").encode(encoding)
    )
    assert (names(score), names(score, 2)) == ("C4 D4 E4 F4 E4 F4", "C3 D3 C3 D3")
    assert [m.title for m in score.movements] == ["No. 1 Été", "No. 2 Été"]
    assert (score.part(1).name, score.part(2).notes[0].start) == ("Fiddle", 2)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.text("CcZz^_,'/0129|:[](){}<>-&!\"\n KVLMQ=", max_size=40))
def test_any_abc_gives_a_score_or_a_message(read, body):
    try:
        assert read(tune(body)).parts
    except StudioError as error:
        assert "score.xml" in str(error)


def guitar_pro(version=(5, 1, 0)):
    song = gp.Song(title="Riff", tempo=100)
    song.measureHeaders[0].isRepeatOpen, song.measureHeaders[0].repeatClose = True, 1
    voice = song.tracks[0].measures[0].voices[0]
    kinds = gp.NoteType
    for fret, kind in ((3, kinds.normal), (3, kinds.tie), (0, kinds.dead), (7, kinds.normal)):
        beat = gp.Beat(voice, status=gp.BeatStatus.normal)
        beat.notes.append(gp.Note(beat, value=fret, string=6, type=kind))
        voice.beats.append(beat)
    beat.notes[0].effect.harmonic = gp.NaturalHarmonic()
    data = io.BytesIO()
    gp.write(song, data, version=version)
    return data.getvalue()


@pytest.mark.parametrize("version", [(3, 0, 0), (4, 0, 6), (5, 1, 0)])
def test_guitar_pro_is_read_at_sounding_pitch_with_its_repeats(tmp_path, version):
    path = tmp_path / "riff"
    path.write_bytes(guitar_pro(version))
    score = read_score(path)
    assert timed(score.part(1).notes) == [(0, 2, 43), (3, 1, 59), (4, 2, 43), (7, 1, 59)]
    assert (score.title, score.tempos) == ("Riff", ((0, 100),))
    assert looks_like_score(path)
    assert f'id="{score.part(1).notes[0].ids[0]}"' in musicxml_with_ids(path)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.dictionaries(st.integers(1, 330), st.integers(0, 255), max_size=3), st.integers(0, 9))
def test_damaged_guitar_pro_gives_a_score_or_a_message(read, changes, cut):
    data = bytearray(guitar_pro())
    for place, byte in changes.items():
        data[-place] = byte
    try:
        assert read(bytes(data[: len(data) - cut // 8 * 20])).parts
    except StudioError as error:
        assert "score.xml" in str(error)


def test_without_musescore_the_message_says_how_to_export(read, monkeypatch):
    monkeypatch.setattr(musescore, "find_musescore", lambda: None)
    with pytest.raises(StudioError, match=r"MuseScore was not found.*Export"):
        read('<museScore version="4.20"/>')


@pytest.mark.skipif(not musescore.find_musescore(), reason="MuseScore is not installed")
def test_a_musescore_file_is_converted_by_musescore(tmp_path):
    (tmp_path / "a.musicxml").write_text(document([note() + note("F#", 3)]), "utf-8")
    command = [musescore.find_musescore(), "-o", tmp_path / "a.mscz", tmp_path / "a.musicxml"]
    subprocess.run(command, env=musescore._environment(), check=True, capture_output=True)
    assert names(read_score(tmp_path / "a.mscz")) == "C4 F♯4"
