import io

import mido
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mido import Message, MetaMessage

from musician_studio.engine.errors import StudioError
from musician_studio.engine.score import limits, looks_like_score, read_score


def on(midi, wait=0, channel=0):
    return Message("note_on", note=midi, velocity=70, time=round(wait * 96), channel=channel)


def off(midi, wait=1, channel=0):
    return on(midi, wait, channel).copy(velocity=0)


def song(*tracks, kind=1, ticks=96):
    data = io.BytesIO()
    mido.MidiFile(type=kind, ticks_per_beat=ticks, tracks=list(tracks)).save(file=data)
    return data.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("scores") / "song.XML"

    def read(data):
        path.write_bytes(data)
        return read_score(path)

    return read


def timed(part):
    return [(n.start, n.length, n.midi) for n in part.notes]


def test_tracks_with_notes_are_the_parts_and_the_first_names_the_piece(read):
    name = "Flûte".encode().decode("latin-1")
    score = read(
        song(
            [MetaMessage("track_name", name="Été")],
            [MetaMessage("track_name", name=name), on(72), off(72)],
            [Message("program_change", program=42, channel=1), on(48, 1, 1), off(48, 2, 1)],
        )
    )
    assert score.title == "Été"
    assert [(p.name, p.program, timed(p)) for p in score.parts] == [
        ("Flûte", None, [(0, 1, 72)]),
        ("Cello", 42, [(1, 2, 48)]),
    ]
    assert score.part(1).notes[0].velocity == 70


def test_channels_of_one_track_are_parts_and_drums_are_left_out(read):
    track = [on(40, 0, 3), on(36, 0, 9), on(60), off(60), off(40, 1, 3), off(36, 0, 9)]
    assert [timed(p) for p in read(song(track, kind=0)).parts] == [[(0, 1, 60)], [(0, 2, 40)]]


def test_the_tracks_of_type_2_follow_one_another(read):
    score = read(song([on(60), off(60)], [on(62), off(62)], kind=2))
    assert [timed(p) for p in score.parts] == [[(0, 1, 60)], [(1, 1, 62)]]


@pytest.mark.parametrize(
    "track",
    [
        [on(60), on(60, 1), off(60, 0.25), off(60, 0.75)],
        [on(60), on(60, 1), off(60, 1)],
        [on(60), on(60), off(60), off(60, 0), on(60), MetaMessage("end_of_track", time=96)],
    ],
)
def test_overlapping_doubled_and_unreleased_notes_get_their_lengths(read, track):
    assert timed(read(song(track)).part(1)) == [(0, 1, 60), (1, 1, 60)]


def test_tempos_metres_and_a_pickup_are_read(read):
    conductor = [
        MetaMessage("time_signature", numerator=1, denominator=4),
        MetaMessage("set_tempo", tempo=1_000_000),
        MetaMessage("time_signature", numerator=3, denominator=4, time=96),
        MetaMessage("set_tempo", tempo=500_000, time=96),
    ]
    score = read(song(conductor, [on(60), off(60, 7)]))
    assert [(bar.start, bar.number) for bar in score.bars] == [(0, "0"), (1, "1"), (4, "2")]
    assert score.bar_and_beat(0)[1] == 3
    assert score.seconds(4) == 3


def test_time_in_video_frames_keeps_its_seconds(read):
    score = read(song([on(60), off(60).copy(time=1000)], ticks=-25 * 256 + 40))
    assert score.seconds(score.part(1).notes[0].end) == 1


PLAIN = song([MetaMessage("key_signature", key="C"), on(60), off(60)])


@pytest.mark.parametrize(
    "data",
    [
        b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + PLAIN,
        PLAIN[:14] + b"XFIH\0\0\0\2ab" + PLAIN[14:],
        PLAIN + b"\0\0\0",
        PLAIN.replace(b"\x59\x02\0\0", b"\x59\x02\x10\xff"),
    ],
    ids=["wrapper", "maker's chunk", "padding", "impossible key"],
)
def test_quirks_that_leave_the_notes_whole_are_passed_over(read, data):
    assert timed(read(data).part(1)) == [(0, 1, 60)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (song([on(36, 0, 9), off(36, 1, 9)]), "only drums"),
        (song([]), "no notes"),
        (PLAIN[:-5], "cut short"),
        (song([on(60), off(60, 10**6)]), "more than 20,000 bars"),
    ],
)
def test_an_unusable_file_is_refused_with_its_cause(read, data, cause):
    with pytest.raises(StudioError, match=cause):
        read(data)


def test_too_many_notes_are_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_NOTES", 3)
    with pytest.raises(StudioError, match="more than 3 notes"):
        read(song([on(60), off(60)] * 4))


def test_looking_at_what_is_no_file_does_not_raise(tmp_path):
    assert not looks_like_score(tmp_path)
    assert not looks_like_score(tmp_path / "missing.mid")


BUSY = song(
    [MetaMessage("time_signature"), MetaMessage("set_tempo"), MetaMessage("smpte_offset")],
    [Message("sysex", data=[1, 2]), on(60), on(64, 0.5), off(60), off(64)],
)


@settings(derandomize=True, deadline=None, max_examples=600)
@given(st.dictionaries(st.integers(4, len(BUSY) - 1), st.integers(0, 255), max_size=3))
def test_damaged_bytes_give_a_sound_score_or_a_message(read, changes):
    try:
        score = read(bytes(changes.get(index, byte) for index, byte in enumerate(BUSY)))
    except StudioError as error:
        assert "song.XML" in str(error)
        return
    assert all(note.length > 0 for part in score.parts for note in part.notes)
    assert score.bars[0].start == score.tempos[0][0] == 0


def program(number, channel=0):
    return Message("program_change", program=number, channel=channel)


def named(name, midi, channel=0):
    return [MetaMessage("track_name", name=name), on(midi, 0, channel), off(midi, 1, channel)]


@pytest.mark.parametrize(
    "names", [("Piano RH", "Piano LH"), ("Right Hand", "Left Hand"), ("Piano", "Piano")]
)
def test_a_track_for_each_hand_is_one_player_and_each_hand_keeps_its_number(read, names):
    score = read(song(named(names[0], 72), named(names[1], 48, 1)))
    pitches = [[n.midi for n in score.part(number).notes] for number in (None, 1, 2, 3)]
    assert pitches == [[48, 72], [72], [48], [48, 72]]
    assert [(part.number, part.name) for part in score.players] == [(3, "Piano, both hands")]


def test_joined_hands_do_not_renumber_the_parts_after_them(read):
    score = read(song(named("Piano", 72), named("", 48), named("Flute", 80, 1)))
    assert (score.part(3).name, [part.number for part in score.players]) == ("Flute", [4, 3])


@pytest.mark.parametrize("names", [("Soprano", "Bass"), ("Piano 1", "Piano 2"), ("", "")])
def test_two_players_are_not_taken_for_two_hands(read, names):
    assert len(read(song(named(names[0], 72), named(names[1], 48, 1))).players) == 2


def test_the_bowed_and_plucked_channels_of_a_staff_are_one_player(read):
    score = read(song([program(40), program(45, 1), on(67), off(67), on(69, 0, 1), off(69, 1, 1)]))
    for number in (None, 1, 2):
        assert [n.signs for n in score.part(number).notes] == [set(), {"pizzicato"}]


def test_a_change_of_program_plucks_the_notes_after_it(read):
    score = read(song([program(40), on(67), off(67), program(45), on(69), off(69)]))
    assert [n.signs for n in score.part(1).notes] == [set(), {"pizzicato"}]


@pytest.mark.parametrize(
    ("key", "pitches", "name"),
    [("C#m", [63], "D♯4"), ("Bb", [63], "E♭4"), ("C", [63, 64, 66, 68, 69, 71], "D♯4")],
)
def test_notes_are_spelled_by_the_stated_key_or_else_by_their_own(read, key, pitches, name):
    played = [message for midi in pitches for message in (on(midi), off(midi))]
    assert (
        read(song([MetaMessage("key_signature", key=key), *played])).part(1).notes[0].name == name
    )
