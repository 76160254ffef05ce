import io
import json
import re
import zlib
from dataclasses import replace
from xml.etree import ElementTree

import guitarpro
import mido
import numpy as np
import pytest
from hypothesis import given, settings

from musician_studio.cli import main
from musician_studio.engine.pitches import hertz
from musician_studio.engine.score import read_score
from musician_studio.engine.tablature.example import RIFF, compose
from musician_studio.engine.tablature.exports.ascii import ascii_tab
from musician_studio.engine.tablature.exports.guitar_pro import guitar_pro
from musician_studio.engine.tablature.exports.musicxml import musicxml
from musician_studio.engine.tablature.exports.pdf import pdf
from musician_studio.engine.tablature.line.notes import first_notes
from musician_studio.engine.tablature.line.tunings import TUNINGS
from musician_studio.engine.tablature.notation.bars import bars_of
from musician_studio.engine.tablature.notation.pages import PAGE_HEIGHT, PAGE_WIDTH, pages_of
from musician_studio.engine.tablature.notation.staff import Text
from tests.tablature.lines import RATE, SLAP, field, sound_of, tabs, write

seeded = settings(derandomize=True, deadline=None, max_examples=60)
AWKWARD_TITLE = "<b>x</b> =1+1 (é\\ 低音 🎸 \x07\udcff"


def struck_beats(song):
    beats = (beat for measure in song.tracks[0].measures for beat in measure.voices[0].beats)
    return [b for b in beats if b.notes and b.notes[0].type != guitarpro.NoteType.tie]


@seeded
@given(tabs())
def test_every_bar_is_full_of_lengths_that_can_be_written(tab):
    bars = bars_of(tab)
    for bar in bars:
        assert sum(entry.ticks for entry in bar.entries) == bar.ticks
        for entry in bar.entries:
            length = 96 / entry.value * (1.5 if entry.dotted else 2 / 3 if entry.triplet else 1)
            assert entry.value in (1, 2, 4, 8, 16, 32)
            assert length == pytest.approx(entry.ticks)
    starts = [
        entry.start / 24
        for bar in bars
        for entry in bar.entries
        if entry.struck
        for _ in entry.notes
    ]
    assert starts == field(tab, "beat")


@seeded
@given(tabs())
def test_guitar_pro_holds_the_same_notes_places_and_marks(tab):
    song = guitarpro.parse(io.BytesIO(guitar_pro(tab)))
    beats = struck_beats(song)
    assert [string.value for string in song.tracks[0].strings] == list(tab.tuning[::-1])
    firsts = first_notes(tab.notes)
    assert [beat.start / 960 - 1 for beat in beats] == pytest.approx([n.beat for n in firsts])
    for beat, first, following in zip(beats, firsts, [*firsts[1:], None]):
        slap = {"thumb": "slapping", "pull": "popping"}.get(first.stroke, "none")
        assert beat.effect.slapEffect.name == slap
        notes = sorted((n for n in tab.notes if n.beat == first.beat), key=lambda n: n.string)
        for written, note in zip(beat.notes, notes, strict=True):
            assert (written.string, written.value) == (note.string, note.fret or 0)
            assert (written.type == guitarpro.NoteType.dead) == (note.midi is None)
            assert not written.effect.hammer or following.technique in ("hammer_on", "pull_off")
            heights = [point.value for point in written.effect.bend.points] if note.bend else [0]
            assert (max(heights), heights[-1]) == (
                2 * note.bend,
                2 * note.bend * (not note.bend_released),
            )
            assert written.effect.vibrato == note.vibrato


@seeded
@given(tabs())
def test_musicxml_holds_the_same_notes_and_marks_on_both_staves(tab):
    score = ElementTree.fromstring(musicxml(tab))
    marks = [{"thumb": "T", "pull": "P"}[note.stroke] for note in tab.notes if note.stroke]
    assert [words.text for words in score.iter("words") if len(words.text) == 1] == marks
    for staff in "12":
        written = [note for note in score.iter("note") if note.findtext("staff") == staff]
        struck = [n for n in written if n.find("rest") is n.find("tie[@type='stop']") is None]
        assert [n.findtext("notehead") == "x" for n in struck] == [not n.midi for n in tab.notes]
        assert [n.find("chord") is not None for n in struck] == field(tab, "with_previous")
        assert [int(n.findtext(".//bend-alter", 0)) for n in struck] == field(tab, "bend")
        assert [n.find(".//wavy-line") is not None for n in struck] == field(tab, "vibrato")
        assert [n.findtext("play/mute") == "palm" for n in struck] == [
            not n.midi for n in tab.notes
        ]
        slurs = [slur for note in written for slur in note.iter("slur")]
        assert [slur.get("type") for slur in slurs] == ["start", "stop"] * (len(slurs) // 2)
    assert [int(note.findtext(".//string")) for note in struck] == field(tab, "string")
    for name in ("hammer-on", "pull-off", "slide"):
        count = 2 * field(tab, "technique").count(name.replace("-", "_"))
        assert len(score.findall(f".//{name}[@type='start']")) == count
        assert len(score.findall(f".//{name}[@type='stop']")) == count
    edges = [tuplet.get("type") for tuplet in score.iter("tuplet")]
    assert edges == ["start", "stop"] * (len(edges) // 2)


def test_a_guitar_pro_triplet_always_has_three_notes():
    song = guitarpro.parse(io.BytesIO(guitar_pro(compose("T28 T31 - x T33 -", 100, steps=3))))
    beats = song.tracks[0].measures[0].voices[0].beats
    assert [beat.duration.time for beat in beats if beat.duration.tuplet.enters == 3] == [320] * 6


def test_musicxml_reads_back_at_sounding_pitch(tmp_path):
    tab = compose(SLAP.replace("x", "."), 100)
    tab.export(tmp_path / "line.musicxml")
    (part, *_) = read_score(tmp_path / "line.musicxml").parts
    assert {note.midi for note in part.notes} == set(field(tab, "midi"))


def test_midi_carries_the_played_tempo_and_the_marks(tmp_path):
    tab = compose(SLAP, 87)
    tab.export(tmp_path / "line.mid")
    messages = list(mido.MidiFile(tmp_path / "line.mid"))
    times = np.cumsum([message.time for message in messages]) + tab.beat_times[0]
    onsets = [time for time, message in zip(times, messages) if message.type == "note_on"]
    assert onsets == pytest.approx(field(tab, "onset"), abs=0.002)
    assert [message.text for message in messages if message.type == "text"][:3] == ["T", "P", "Tx"]


def test_text_tab_has_marks_over_frets_and_the_count_under_them():
    assert ascii_tab(compose("T28 - P40 x T31 H33 - - . . . . T36 S38 - -", 100)).splitlines()[
        -6:
    ] == [
        "    T     P  T  T                       T",
        "G |-------------------------------------------------|",
        "D |-------2-----------------------------------------|",
        "A |-------------------------------------3-/5--------|",
        "E |-0--------x--3-h5--------------------------------|",
        "    1           2           3           4",
    ]


def test_text_tab_has_double_stops_bends_and_vibrato():
    rows = ascii_tab(compose("F33+40 - - - F45b2 - - - F45b1r - - - F45v - - -", 100)).splitlines()
    assert rows[-5:-2] == [
        "G |-------------2b4---------2b3r--------2v----------|",
        "D |-2-----------------------------------------------|",
        "A |-0-----------------------------------------------|",
    ]


def test_midi_bends_one_note_of_a_double_stop_and_lets_the_wheel_go(tmp_path):
    compose("F38+45b2 - - - F40 - - -", 100).export(tmp_path / "line.mid")
    messages = list(mido.MidiFile(tmp_path / "line.mid"))
    channels = {m.note: m.channel for m in messages if m.type == "note_on"}
    wheel = [m for m in messages if m.type == "pitchwheel"]
    assert {m.channel for m in wheel} == {channels[45]} != {channels[38]}
    assert (wheel[0].pitch, max(m.pitch for m in wheel), wheel[-1].pitch) == (0, 8191, 0)


def test_a_line_tuned_down_is_spelt_in_flats():
    tab = compose("F30 - F34 - F37 - F35 - F39 - F32 - F29 - F30 -", 100, tuning=TUNINGS["e-flat"])
    assert tab.tuning_text() == "Tuning E♭ A♭ D♭ G♭"
    score = ElementTree.fromstring(musicxml(tab))
    assert {alter.text for name in ("alter", "tuning-alter") for alter in score.iter(name)} == {
        "-1"
    }


def test_every_note_is_on_a_page_once_and_nothing_runs_off_it():
    tab = compose(RIFF * 8, 100)
    pages = pages_of(tab)
    texts = [shape for page in pages for shape in page.shapes() if isinstance(shape, Text)]
    frets = [text.note for text in texts if text.note is not None and "(" not in text.text]
    assert frets == list(range(len(tab.notes)))
    assert all(0 < text.x < PAGE_WIDTH and 0 < text.y < PAGE_HEIGHT for text in texts)
    assert len(re.findall(rb"/Type\s*/Page\b", pdf(tab))) == len(pages) > 1


def test_an_awkward_title_stays_text_in_every_format(tmp_path):
    tab = replace(compose(SLAP, 100), title=AWKWARD_TITLE)
    assert (
        ElementTree.fromstring(musicxml(tab)).findtext(".//work-title").startswith(tab.title[:-3])
    )
    assert guitarpro.parse(io.BytesIO(guitar_pro(tab))).title.startswith("<b>x</b> =1+1 (é\\ ??")
    page = zlib.decompressobj().decompress(pdf(tab).split(b"stream\n")[1])
    assert "<b>x</b> =1+1 (é\\".encode("cp1252").hex().encode() in page
    for ending in (".txt", ".mid"):
        tab.export(tmp_path / f"line{ending}")
        assert tab.title[:-3].encode() in (tmp_path / f"line{ending}").read_bytes()


@pytest.mark.parametrize("word", ["T28", "P45", "F38"])
def test_the_synthesizer_is_in_tune_and_stops_without_a_click(word):
    tab = compose(word + " -" * 7, 100)
    sound = sound_of(tab)
    held = sound[RATE // 2 : 3 * RATE // 2]
    spectrum = np.abs(np.fft.rfft(held * np.hanning(RATE), 32 * RATE))
    frequency = hertz(int(word[1:]))
    assert spectrum[: int(48 * frequency)].argmax() / 32 == pytest.approx(frequency, rel=0.002)
    assert np.abs(sound).max() < 1
    assert np.abs(sound[np.flatnonzero(sound)[-20:]]).max() < 0.005


def test_thumb_pull_finger_and_ghost_sound_different():
    def brightness(sound):
        power = np.abs(np.fft.rfft(sound)) ** 2
        return power[len(power) // 7 :].sum() / power.sum()

    finger, thumb, pull, ghost = (
        sound_of(compose(f"{w} -", 100)) for w in ("F40", "T40", "P40", "x")
    )
    assert brightness(pull) > 3 * brightness(thumb) > 30 * brightness(finger)
    assert np.count_nonzero(ghost) < np.count_nonzero(thumb) / 2


def test_the_command_writes_every_format_and_goes_on_after_a_bad_file(tmp_path, capsys):
    (tmp_path / "bad.wav").write_text("not sound")
    good = write(tmp_path / "bäss 低音.wav", sound_of(compose(SLAP, 100)))
    assert main(["tab", str(tmp_path / "bad.wav"), str(good), "-o", str(tmp_path / "out")]) == 1
    assert '"bad.wav"' in capsys.readouterr().err
    names = {path.name for path in (tmp_path / "out").iterdir()}
    assert names == {f"bäss 低音.{e}" for e in ("json", "txt", "gp5", "musicxml", "mid", "pdf")}
    saved = tmp_path / "out" / "bäss 低音.json"
    first = json.loads(saved.read_text(encoding="utf-8"))["notes"][0]
    assert [first[name] for name in ("beat", "midi", "string", "fret", "technique")] == [
        0, 28, 4, 0, "thumb"
    ]  # fmt: skip
    assert main(["tab", str(saved), "--double", "--export", "wav", "-o", str(tmp_path / "2")]) == 0
    assert "200 bpm" in capsys.readouterr().out
    assert (tmp_path / "2" / "bäss 低音.tab.wav").exists()
