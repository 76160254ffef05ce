import sys
import tracemalloc

import av
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from musician_studio.engine.audio import Audio, open_audio, read, read_audio, require_sound
from musician_studio.engine.errors import StudioError

RATE = 48_000
CODECS = {
    "wav": "pcm_s24le", "aiff": "pcm_s16be", "flac": "flac", "mp3": "mp3", "m4a": "aac",
    "aac": "aac", "opus": "libopus", "oga": "flac", "caf": "alac", "mka": "flac", "mp4": "aac",
    "mov": "pcm_s16be",
}  # fmt: skip


def tones(seconds=3, rate=RATE):
    """440 Hz on the left and 660 Hz on the right."""
    time = np.arange(round(seconds * rate))[:, None] / rate
    return (0.5 * np.sin(2 * np.pi * time * (440, 660))).astype(np.float32)


def encode(path, *, sound=True, rate=RATE, layout="stereo", options=None):
    ending = path.suffix[1:]
    with av.open(str(path), "w", options=options) as container:
        is_video = ending in ("mp4", "mov")
        video = is_video and container.add_stream("mpeg4", rate=1, width=16, height=16)
        if sound:
            stream = container.add_stream(CODECS[ending], rate=rate, layout=layout)
            frame = av.AudioFrame.from_ndarray(tones().reshape(1, -1), "flt", "stereo")
            frame.sample_rate, frame.pts = RATE, 0
            container.mux([*stream.encode(frame), *stream.encode(None)])
        if video:
            container.mux([*video.encode(av.VideoFrame(16, 16, "yuv420p")), *video.encode(None)])
    return path


def pitches(audio, start_s=0.1):
    start = round(start_s * audio.rate)
    spectrum = np.abs(np.fft.rfft(audio.samples[start : start + audio.rate // 2], axis=0))
    return list(2 * spectrum.argmax(axis=0))


@pytest.mark.parametrize("ending", CODECS)
def test_each_format_opens_whole_whatever_its_name(tmp_path, ending, capfd):
    path = encode(tmp_path / f"a.{ending}").rename(tmp_path / "練習 é 🎻.RAW")
    audio = read_audio(path)
    assert (audio.rate, audio.warnings, pitches(audio)) == (RATE, (), [440, 660])
    assert audio.duration == pytest.approx(3, abs=0.05)
    assert audio.samples.max() == pytest.approx(0.5, abs=0.2)
    assert capfd.readouterr().err == ""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems forbid these names")
@pytest.mark.parametrize("ending", ["wav", "m4a"])
@pytest.mark.parametrize("name", ["caf\udce9", "concat:take 1", "100%d.wav"])  # é in Latin-1
def test_a_name_is_only_a_name(tmp_path, monkeypatch, name, ending):
    encode(tmp_path / f"a.{ending}").rename(tmp_path / name)
    monkeypatch.chdir(tmp_path)
    assert pitches(read_audio(name)) == [440, 660]


@pytest.mark.parametrize("ending", ["wav", "aiff", "flac", "mp3", "m4a", "opus", "mka"])
def test_a_truncated_file_gives_what_is_there_and_a_warning(tmp_path, ending, capfd):
    index_first = {"movflags": "faststart"} if ending == "m4a" else None
    path = encode(tmp_path / f"a.{ending}", options=index_first)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10])
    audio = read_audio(path)
    assert 0.9 < audio.duration < 2.1
    assert pitches(audio) == [440, 660]
    (warning,) = audio.warnings
    assert f'"{path.name}" is cut short: only its first {audio.duration:.1f} s' in warning
    assert capfd.readouterr().err == ""


def test_a_title_in_an_old_code_page_does_no_harm(tmp_path):
    path = encode(tmp_path / "a.mp3", options={"id3v2_version": "0"})
    path.write_bytes(path.read_bytes() + b"TAG\xc9tude".ljust(128, b"\0"))
    assert pitches(read_audio(path)) == [440, 660]


def test_a_flac_that_breaks_off_late_is_read_without_a_seam(tmp_path):
    path = tmp_path / "a.flac"
    soundfile.write(path, tones(10), RATE)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    samples = read_audio(path).samples
    assert len(samples) > 7 * RATE
    np.testing.assert_allclose(samples, tones(10)[: len(samples)], atol=1e-4)


@pytest.mark.parametrize("size", [b"\0\0\0\0", b"\xff\xff\xff\xff"])
def test_a_wav_whose_recorder_never_wrote_its_length_opens_whole(tmp_path, size):
    path = tmp_path / "a.wav"
    soundfile.write(path, tones(), RATE)
    data = path.read_bytes()
    path.write_bytes(data[:4] + size + data[8:40] + size + data[44:])
    audio = read_audio(path)
    assert (audio.duration, audio.warnings) == (3, ())


def test_joined_recordings_are_brought_to_the_first_rate_and_channels(tmp_path):
    pieces = encode(tmp_path / "a.aac"), encode(tmp_path / "b.aac", rate=24_000, layout="mono")
    (tmp_path / "c.aac").write_bytes(b"".join(piece.read_bytes() for piece in pieces))
    audio = read_audio(tmp_path / "c.aac")
    assert (audio.rate, audio.channels) == (RATE, 2)
    assert audio.duration == pytest.approx(6, abs=0.15)
    assert set(pitches(audio, 4)) <= {440, 660}


def test_samples_that_are_no_numbers_become_silence_with_a_warning(tmp_path):
    samples = tones()
    samples[100:104, 0] = np.nan, np.inf, -np.inf, 1e30
    soundfile.write(tmp_path / "a.wav", samples, RATE, "FLOAT")
    audio = read_audio(tmp_path / "a.wav")
    samples[100:104, 0] = 0
    np.testing.assert_array_equal(audio.samples, samples)
    assert "damaged in places" in audio.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"%PDF-1.4", "is a PDF"),
        (b"\x89PNG\r\n\x1a\n", "is a picture"),
        (b"MThd\0\0\0\6", "is a MIDI score"),
        (b"<score-partwise/>", "is a MusicXML score"),
        (b"#EXTM3U\n#EXT-X-TARGETDURATION:3\n#EXTINF:3,\nother.aac\n", "is a playlist"),
        (b"ffconcat version 1.0\nfile other.aac\n", "is a playlist"),
        (b"some words " * 100, "is not a recording"),
        (b"RIFF\x24\0\1\0WAVEfmt ", "cut short"),
        (b"\0\0\0\x14ftypM4A \0\0\0\0M4A \0\0\1\0mdat1234", "cut short"),
    ],
)
def test_what_holds_no_sound_is_refused_by_name_and_cause(tmp_path, content, cause, capfd):
    (tmp_path / "take.mp3").write_bytes(content)
    with pytest.raises(StudioError, match=f'^"take.mp3" .*{cause}'):
        read_audio(tmp_path / "take.mp3")
    assert capfd.readouterr().err == ""


def test_a_playlist_that_is_not_recognised_still_opens_no_other_file(tmp_path, monkeypatch):
    encode(tmp_path / "other.aac")
    (tmp_path / "list.ffconcat").write_text("ffconcat version 1.0\nfile other.aac\n")
    monkeypatch.setattr(read, "kind_of", lambda path: "unknown")
    with pytest.raises(StudioError, match="not a recording"):
        read_audio(tmp_path / "list.ffconcat")


def test_a_video_without_sound_and_a_wav_without_samples_are_refused(tmp_path):
    with pytest.raises(StudioError, match="no sound track"):
        read_audio(encode(tmp_path / "a.mp4", sound=False))
    soundfile.write(tmp_path / "a.wav", tones(0), RATE)
    with pytest.raises(StudioError, match="holds no sound"):
        read_audio(tmp_path / "a.wav")


def test_a_recording_past_the_limits_is_refused_from_its_header(tmp_path, monkeypatch):
    soundfile.write(tmp_path / "long.flac", np.zeros(4 * 3600 * 1000 + 1, np.int16), 1000)
    with pytest.raises(StudioError, match="longer than 4 hours"):
        open_audio(tmp_path / "long.flac")
    soundfile.write(tmp_path / "slow.wav", tones(1), 10)
    with pytest.raises(StudioError, match="sample rate of 10 Hz"):
        open_audio(tmp_path / "slow.wav")
    monkeypatch.setattr(read, "MOST_SAMPLES_IN_MEMORY", RATE)
    with pytest.raises(StudioError, match="is too long"):
        read_audio(encode(tmp_path / "a.wav"))


def test_reading_keeps_one_copy_of_the_sound(tmp_path):
    soundfile.write(tmp_path / "a.wav", tones(60), RATE)
    tracemalloc.start()
    audio = read_audio(tmp_path / "a.wav")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.25 * audio.samples.nbytes


@pytest.mark.parametrize("gains", [(1, -1), (0, 1), (1, 1)])
def test_music_in_one_channel_or_in_opposite_phase_survives_in_mono(tmp_path, gains):
    line = tones(9)[:, :1]
    drift = np.linspace((1.02, 0.98), (0.94, 1.06), len(line))  # the louder side changes
    soundfile.write(tmp_path / "a.wav", line * gains * drift, RATE, "FLOAT")
    streamed = np.concatenate(list(open_audio(tmp_path / "a.wav").mono_blocks(RATE)))
    for mono in (streamed, read_audio(tmp_path / "a.wav").mono()):
        assert np.corrcoef(mono, line[:, 0])[0, 1] > 0.99


def test_silence_and_a_blip_are_refused_but_a_quiet_take_is_not():
    with pytest.raises(StudioError, match="is silent"):
        require_sound(Audio(np.full((RATE, 2), 0.1, np.float32), RATE), 0.5)
    with pytest.raises(StudioError, match=r"lasts only 0\.10 s"):
        require_sound(Audio(tones(0.1), RATE), 0.5)
    require_sound(Audio(tones() / 1000, RATE), 0.5)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    return [encode(folder / f"a.{ending}", rate=8000) for ending in CODECS]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.data(), st.dictionaries(st.integers(-300, 300), st.integers(0, 255), max_size=8))
def test_damaged_headers_give_finite_sound_or_a_message(originals, data, changes):
    original = data.draw(st.sampled_from(originals))
    content = bytearray(original.read_bytes())
    for index, byte in changes.items():
        content[index] = byte
    path = original.with_stem("broken")
    path.write_bytes(content)
    try:
        assert np.isfinite(read_audio(path).samples).all()
    except StudioError as error:
        assert path.name in str(error)
