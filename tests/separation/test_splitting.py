"""From notes to sound."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from musician_studio.engine.audio import Audio, read_audio, write_audio
from musician_studio.engine.errors import StudioError
from musician_studio.engine.separation.assigning.parts import PartNote, SeparatedPart
from musician_studio.engine.separation.example import seated
from musician_studio.engine.separation.rendering.in_memory import render_tracks
from musician_studio.engine.separation.result import Separation
from musician_studio.engine.separation.splitting import blocks
from musician_studio.engine.separation.splitting.grid import Grid
from musician_studio.engine.separation.splitting.smoother import Expected, smooth
from tests.separation.ensembles import (
    MIDDLE,
    RATE,
    clarity_db,
    decibels,
    known,
    played,
    write_mix,
)


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 96000])
def test_a_spectrum_gives_its_sound_back(rate):
    grid = Grid.at(rate)
    sound = np.random.default_rng(0).normal(size=(9 * grid.hop, 2)).astype(np.float32)
    assert np.allclose(grid.synthesize(grid.analyse(sound, range(-1, 11))), sound, atol=1e-5)


def test_two_harmonics_in_one_bin_are_told_apart_by_their_turning():
    frequencies = np.array([50.1, 49.6], np.float32)  # 4 Hz apart; a mask would give 3 dB
    tones = np.exp(0.5j * np.pi * np.arange(40)[:, None] * frequencies + [1j, 2j])
    ones = np.ones((40, 2, 1), np.float32)
    expected = Expected(ones, ones * frequencies[:, None], 0.05 * ones)
    mix = tones.sum(axis=1).astype(np.complex64)[:, None, None]
    found = smooth(mix, expected, np.ones((2, 1, 1, 1), np.complex64), 1e-4 * ones[:, 0])
    assert decibels(np.abs(found[:, :, 0, 0] - tones), np.abs(tones)) < -15


def test_known_notes_give_clean_parts_and_next_to_no_residual(known_duet):
    flute, cello, residual = known_duet.render()
    assert clarity_db(played("flute"), flute) > 15
    assert clarity_db(played("cello"), cello) > 15
    assert decibels(residual.samples, played("cello")) < -25


@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (44100, 2), (48000, 3)])
def test_parts_keep_the_form_and_level_of_the_mix(tmp_path, known_duet, rate, channels):
    sounds = [np.tile(played(name)[:, None], channels) for name in ("flute", "cello")]
    path = write_mix(tmp_path / "wide.wav", sounds, rate)
    mix, tracks = read_audio(path), replace(known_duet, source=str(path)).render()
    assert {(track.rate, track.samples.shape) for track in tracks} == {(rate, mix.samples.shape)}
    assert np.allclose(sum(track.samples for track in tracks), mix.samples, atol=1e-6)
    assert tracks[0].samples.std() == pytest.approx(played("flute").std(), rel=0.1)


@pytest.mark.parametrize("gains", [(1, 0), (1, -1), (1e-3, 1e-3)])
def test_one_dead_channel_opposed_channels_and_a_whisper_split_as_well(tmp_path, known_duet, gains):
    sounds = [played(name)[:, None] * np.float32(gains) for name in ("flute", "cello")]
    source = str(write_mix(tmp_path / "odd.wav", sounds))
    assert clarity_db(sounds[0], replace(known_duet, source=source).render()[0]) > 14


def test_seats_part_two_players_in_unison_for_a_while(tmp_path):
    other = (*MIDDLE[:5], *((midi - 5, beats) for midi, beats in MIDDLE[5:]))
    tunes = {"clarinet": MIDDLE, "cello": other}
    found = []
    for seat in (0, 0.5):
        sounds = [seated(played("clarinet"), -seat), seated(played("cello", other), seat)]
        path = write_mix(tmp_path / f"{seat}.wav", sounds)
        found.append(clarity_db(sounds[0], known(path, tunes, len(sounds[0]) / RATE).render()[0]))
    assert found[1] > found[0] + 4


def test_blocks_leave_no_seams(known_duet, monkeypatch):
    whole = known_duet.render()[0].samples[:, 0]
    monkeypatch.setattr(blocks, "BLOCK_FRAMES", 52)
    joined = known_duet.render()[0].samples[:, 0]
    assert clarity_db(played("flute"), joined) > clarity_db(played("flute"), whole) - 1.5
    steps = np.abs(np.diff(joined - whole, 2))
    for seam in np.arange(1, 4) * 52 * Grid.at(RATE).hop:
        assert steps[seam - 3 : seam + 3].max() <= 1.2 * steps[seam + 3 : seam + 200].max()


def test_a_moved_note_takes_its_sound_along_and_only_its_block_is_made_again(
    known_duet, monkeypatch
):
    monkeypatch.setattr(blocks, "BLOCK_FRAMES", 52)
    before, moved = render_tracks(known_duet), known_duet.move([0], 1)
    patched, afresh = render_tracks(moved, before), render_tracks(moved)
    note, later = slice(round(0.4 * RATE), round(0.8 * RATE)), slice(round(3.4 * RATE), None)
    assert decibels(patched.tracks[0][note], before.tracks[0][note]) < -20
    assert clarity_db(afresh.tracks[1], patched.tracks[1]) > 35
    assert np.array_equal(patched.tracks[1][later], before.tracks[1][later])


NOTES = st.builds(
    PartNote.at, st.floats(0, 1), st.floats(0, 2), st.floats(12, 120), st.sampled_from([0, 1, None])
)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(
    st.lists(NOTES, max_size=5),
    st.integers(1, 9000),
    st.sampled_from([1000, 11025, 32000]),
    st.sampled_from([0, 1e-7, 1, 1000]),
    st.integers(1, 2),
)
def test_any_notes_give_parts_that_add_up_and_stay_in_bounds(
    tmp_path_factory, notes, length, rate, level, channels
):
    path = tmp_path_factory.mktemp("any") / "mix.wav"
    mix = (level * np.random.default_rng(0).normal(size=(length, channels))).astype(np.float32)
    write_audio(path, Audio(mix, rate))
    parts = (SeparatedPart("A", "violin"), SeparatedPart("B", None))
    tracks = Separation(str(path), "default", length / rate, parts, tuple(notes)).render()
    assert np.allclose(sum(track.samples for track in tracks), mix, atol=1e-5 * level)
    assert max(np.abs(track.samples).max() for track in tracks) <= 3 * np.abs(mix).max()


def test_a_recording_that_was_replaced_is_refused(known_duet, duet):
    write_mix(duet, [played("flute")[:RATE]])
    with pytest.raises(StudioError, match="has changed since"):
        known_duet.render()


def test_cancelling_an_export_leaves_no_file(known_duet, tmp_path, monkeypatch):
    def cancel(share, step):
        if share > 0.5:
            raise KeyboardInterrupt

    monkeypatch.setattr(blocks, "BLOCK_FRAMES", 52)
    with pytest.raises(KeyboardInterrupt):
        known_duet.export(tmp_path / "out", progress=cancel)
    assert not list((tmp_path / "out").iterdir())


def test_an_export_replaces_nothing_and_no_name_leaves_the_folder(known_duet, tmp_path):
    parts = (SeparatedPart("../Residual", None), SeparatedPart("RESIDUAL", None))
    first, second = (replace(known_duet, parts=parts).export(tmp_path / "out") for _ in range(2))
    assert {*first, *second} == set((tmp_path / "out").iterdir())
    assert len({path.name.casefold() for path in (*first, *second)}) == 6
