import numpy as np
import pytest

from musician_studio.engine.audio import Audio, resample, write_audio
from musician_studio.engine.detection import detect, paper
from musician_studio.engine.listener import INSTRUMENTS, trio


def note(name, midi, beats=2):
    return resample(trio.play(name, [(midi, beats)]), trio.RATE, paper.RATE)


@pytest.fixture(scope="module")
def templates():
    names, keys = ("flute", "clarinet", "cello"), (60, 64, 69)
    return paper.Templates.fit((name, key, note(name, key)) for name in names for key in keys)


def test_a_comb_passes_its_harmonics_and_damps_what_lies_between():
    phase = 2 * np.pi * np.arange(paper.RATE) / 100  # A4's period, rounded
    gains = [
        np.abs(paper.comb(np.sin(ratio * phase).astype(np.float32), 69)[-2000:]).max()
        for ratio in (1, 3, 1.5)
    ]
    assert gains == pytest.approx([1, 1, 0.1 / 1.9], abs=0.005)


def test_the_vote_finds_the_instrument_and_key_and_is_silent_in_rests(templates):
    votes = paper.vote(note("clarinet", 64), templates)
    winner = np.bincount(votes[votes >= 0]).argmax()
    assert (INSTRUMENTS[templates.instrument[winner]], templates.midi[winner]) == ("clarinet", 64)
    assert (votes[:20] == -1).all()


def test_blocks_vote_as_the_whole_does(templates):
    sound = np.concatenate([note("cello", 60, 5), note("flute", 69, 5), note("clarinet", 64, 5)])
    pieced = np.concatenate(list(paper.vote_in_blocks(np.array_split(sound, 7), templates)))
    assert np.mean(pieced == paper.vote(sound, templates)) > 0.98


def test_the_papers_confidences_are_shares_of_the_vote(tmp_path):
    write_audio(tmp_path / "a.wav", Audio(note("clarinet", 64)[:, None], paper.RATE))
    result = detect(tmp_path / "a.wav", among="clarinet,tuba,violin", method="paper")
    assert sum(each.confidence for each in result.instruments) == pytest.approx(1, abs=0.001)
    assert result.instruments[0].present
    assert result.end == pytest.approx(2.2, abs=0.02)
