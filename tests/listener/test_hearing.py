import numpy as np
import pytest

from musician_studio.engine.audio import Audio, open_audio, write_audio
from musician_studio.engine.listener import (
    FRAME_S,
    INSTRUMENTS,
    HeardNote,
    Hearing,
    hearing,
    identify,
    listen,
)
from musician_studio.engine.listener.decoding import find_spans
from musician_studio.engine.listener.sources import PLAYERS
from musician_studio.engine.listener.trio import BEAT_S, RATE, play, sum_of
from musician_studio.engine.pitches import hertz

TUNE = [(midi, 1) for midi in (62, 65, 69, 67, 64, 60, 62, 65)]
KEYS = [midi for midi, _ in TUNE]


def mono(samples, rate=RATE):
    return Audio(np.asarray(samples, np.float32)[:, None], rate)


def clear(notes):
    return [note for note in notes if note.confidence > 0.5]


@pytest.mark.parametrize("tuning", [0, 0.42, -0.35])
@pytest.mark.parametrize("gain", [1, 0.001])
def test_notes_are_found_at_any_tuning_and_level(tuning, gain):
    heard = listen(mono(gain * play("clarinet", TUNE, tuning)))
    notes = clear(heard.notes)
    assert [note.midi for note in notes] == KEYS
    assert [note.onset for note in notes] == pytest.approx(0.3 + BEAT_S * np.arange(8), abs=0.045)
    assert heard.tuning == pytest.approx(tuning, abs=0.04)
    assert [np.median(n.pitch) for n in notes] == pytest.approx(np.add(KEYS, tuning), abs=0.05)


def test_the_pitch_track_follows_vibrato_under_another_note():
    time = np.arange(2 * RATE) / RATE
    truth = 69 + 0.3 * np.sin(2 * np.pi * 5.5 * time)
    phases = (2 * np.pi * np.cumsum(hertz(truth)) / RATE, 2 * np.pi * hertz(53) * time)
    sound = sum(0.05 * np.sin(n * phase) / n for phase in phases for n in range(1, 12))
    notes = [note for note in listen(mono(sound)).notes if note.midi == 69]
    errors = np.concatenate([note.pitch - np.interp(note.times, time, truth) for note in notes])
    assert len(errors) > 1.7 / FRAME_S
    assert np.median(np.abs(errors)) < 0.05


def test_blocks_leave_no_seam(tmp_path, monkeypatch):
    """Seams fall inside short notes, and inside one that outlasts two blocks."""
    sound = mono(play("clarinet", [*TUNE, (57, 12), *TUNE]))
    write_audio(tmp_path / "take.wav", sound)
    at_once = listen(sound, keep_chances=True)
    monkeypatch.setattr(hearing, "BLOCK_FRAMES", 130)
    in_blocks = listen(open_audio(tmp_path / "take.wav"), keep_chances=True)
    assert np.mean(np.abs(in_blocks.chances / 255 - at_once.chances / 255) > 0.2) < 0.001
    whole, pieced = clear(at_once.notes), clear(in_blocks.notes)
    assert [note.midi for note in pieced] == [*KEYS, 57, *KEYS]
    spans = [np.array([(note.onset, note.end) for note in notes]) for notes in (pieced, whole)]
    assert spans[0] == pytest.approx(spans[1], abs=0.045)
    assert all(
        len(n.pitch) == len(n.level_db) == round((n.end - n.onset) / FRAME_S) for n in pieced
    )


def test_a_stretch_keeps_the_times_of_the_recording():
    heard = listen(mono(play("clarinet", TUNE)), start=1.48, end=3.25)
    assert [note.midi for note in clear(heard.notes)] == KEYS[2:5]
    assert clear(heard.notes)[1].onset == pytest.approx(2.1, abs=0.045)
    assert heard.end == pytest.approx(3.25)


@pytest.mark.parametrize("samples", [0, 1, 700, 3 * RATE])
def test_silence_of_any_length_has_no_notes(samples):
    heard = listen(mono(np.zeros(samples)))
    assert heard.notes == ()
    assert identify(heard).present == ()


def test_the_map_gives_each_key_to_its_instrument():
    low = [(midi - 17, beats) for midi, beats in TUNE]
    heard = listen(mono(sum_of([play("clarinet", TUNE), play("cello", low)])))
    lineup = identify(heard, among=["cello", "clarinet"])
    at_once = {
        lineup.names[chances.argmax()]: (note.midi, chances.max() > 0.5)
        for note, chances in zip(heard.notes, lineup.chances)
        if note.onset < 1.8 < note.end
    }
    assert at_once == {"cello": (69 - 17, True), "clarinet": (69, True)}


def test_a_new_attack_splits_a_key_and_a_flicker_is_no_note():
    sounding, starting = np.zeros((2, 60, 88), np.float32)
    sounding[5:45, 40], sounding[50:52, 41], sounding[10:30, 42] = 0.9, 0.9, 0.35
    starting[[6, 25], 40] = 0.8
    spans, keys = find_spans(sounding, starting)
    assert (spans.tolist(), keys.tolist()) == ([[5, 25], [25, 45]], [40, 40])


def test_a_line_too_low_for_those_present_gets_a_player_though_its_votes_are_split():
    def line(midi, timbre, **chances):
        evidence = np.log([chances.get(name, 1e-4) for name in (*INSTRUMENTS, "other")])
        track = np.zeros(50, np.float32)
        return [HeardNote(t, t + 1, midi, 1, track, track, evidence, timbre) for t in range(10)]

    upper = line(70, np.array([1.0, 0]), clarinet=1)
    lower = line(46, np.array([0, 1.0]), bassoon=0.34, trombone=0.33, cello=0.33)
    playing = np.tile(np.where(np.array(PLAYERS) == "clarinet", 4, -3), (250, 1))
    notes = tuple(note for pair in zip(upper, lower) for note in pair)
    first, second = identify(Hearing(notes, 0, 10, 0, False, playing)).present
    assert first == "clarinet"
    assert second in ("bassoon", "trombone", "cello")


@pytest.mark.parametrize("seconds", [0.4, 0.6])
def test_one_brief_tone_in_a_longer_silence_is_not_surely_a_player(seconds):
    tone = play("clarinet", [(65, 2)])[: round(seconds * RATE)]
    alone, in_silence = (
        identify(listen(mono(np.pad(tone, (0, rest_s * RATE))))).confidence.max()
        for rest_s in (0, 6)
    )
    assert in_silence < 0.5 < alone
