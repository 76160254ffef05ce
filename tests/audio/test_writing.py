import sys

import numpy as np
import pytest
import soundfile

from musician_studio.engine import files
from musician_studio.engine.audio import (
    AUDIO_ENDINGS,
    Audio,
    audio_writer,
    read_audio,
    write,
    write_audio,
)
from musician_studio.engine.errors import StudioError


def tone(rate=44_100, channels=2, level=0.5):
    wave = level * np.sin(2 * np.pi * 440 * np.arange(rate) / rate)
    return Audio(np.tile(wave[:, None], channels).astype(np.float32), rate)


def test_wav_comes_back_exactly_even_past_full_scale(tmp_path):
    write_audio(tmp_path / "練習 🎻.WAV", tone(level=3))
    np.testing.assert_array_equal(
        read_audio(tmp_path / "練習 🎻.WAV").samples, tone(level=3).samples
    )


@pytest.mark.parametrize("ending", [".flac", ".mp3"])
@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (12_345, 3), (96_000, 6), (48_000, 12)])
def test_any_rate_and_channels_export_in_time_and_unclipped(tmp_path, ending, rate, channels):
    path = tmp_path / f"練習 🎻{ending}"
    write_audio(path, tone(rate, channels, level=2))
    samples, new_rate = soundfile.read(path, always_2d=True)
    assert len(samples) / new_rate == pytest.approx(1, abs=0.001)
    assert 0.8 < np.abs(samples).max() <= 1
    assert np.corrcoef(samples[:8000, -1], tone(new_rate).samples[:8000, 0])[0, 1] > 0.999
    if ending == ".flac" and channels <= 8:
        assert (new_rate, samples.shape[1]) == (rate, channels)


def test_a_second_of_stereo_mp3_takes_256_kilobits(tmp_path):
    write_audio(tmp_path / "a.mp3", tone())
    assert 8 * (tmp_path / "a.mp3").stat().st_size == pytest.approx(256_000, rel=0.1)


def test_blocks_past_full_scale_are_held_there_and_do_not_wrap(tmp_path):
    with audio_writer(tmp_path / "a.flac", 44_100, 2) as put:
        put(tone(level=2).samples)
    held = np.clip(tone(level=2).samples, -1, 1)
    np.testing.assert_allclose(read_audio(tmp_path / "a.flac").samples, held, atol=1e-6)


def test_a_wav_too_large_for_its_header_becomes_rf64_or_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(write, "LARGEST_WAV_BYTES", 1000)
    write_audio(tmp_path / "a.wav", tone())
    assert soundfile.info(tmp_path / "a.wav").format == "RF64"
    with pytest.raises(StudioError, match="4 GB"), audio_writer(tmp_path / "b.wav", 8000, 2) as put:
        put(tone().samples)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a device that is always full")
@pytest.mark.parametrize("ending", AUDIO_ENDINGS)
def test_a_full_disk_is_named_and_the_earlier_file_survives(tmp_path, monkeypatch, ending):
    path = tmp_path / f"a{ending}"
    path.write_bytes(b"earlier")
    monkeypatch.setattr(files, "scratch_path", lambda folder, ending: folder / f"full{ending}")
    (tmp_path / f"full{ending}").symlink_to("/dev/full")
    with pytest.raises(StudioError, match=f'"a{ending}" cannot be written: the disk is full'):
        write_audio(path, tone())
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.parametrize("ending", AUDIO_ENDINGS)
def test_a_write_that_fails_half_way_leaves_nothing(tmp_path, ending):
    resource = pytest.importorskip("resource", reason="Windows cannot limit a file's size")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, before[1]))
    try:
        with pytest.raises(StudioError, match="cannot be written: File too large"):
            write_audio(tmp_path / f"a{ending}", tone())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", AUDIO_ENDINGS)
def test_an_interrupted_write_leaves_nothing(tmp_path, ending):
    with pytest.raises(KeyboardInterrupt), audio_writer(tmp_path / f"a{ending}", 8000, 2) as put:
        put(tone().samples)
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "cause"), [("a.txt", "End its name"), ("no/a.wav", "No such")])
def test_an_impossible_name_is_refused(tmp_path, name, cause):
    with pytest.raises(StudioError, match=cause):
        write_audio(tmp_path / name, tone())
