"""No file is read shorter than it is, or from the wrong track, without a word."""

from fractions import Fraction
from functools import cache

import av
import numpy as np
import pytest

from musician_studio.engine.audio import open_audio, read, read_audio

RATE = 48_000
SECONDS = 8
CLICK_S = 7.5
VARIABLE = {"flags": "+qscale", "global_quality": "472"}
FORMS = {  # ending: codec, its options, the container's options
    "opus": ("libopus", {}, {}),
    "oga": ("flac", {}, {}),
    "flac": ("flac", {}, {}),
    "mp3": ("mp3", {}, {}),
    "variable.mp3": ("mp3", VARIABLE, {}),
    "bare.mp3": ("mp3", {}, {"write_xing": "0"}),
    "aac": ("aac", {"aac_coder": "fast"}, {}),
    "m4a": ("aac", {"aac_coder": "fast"}, {}),
    "ac3": ("ac3", {}, {}),
    "webm": ("libopus", {}, {"cluster_time_limit": "500"}),
    "live.webm": ("libopus", {}, {"cluster_time_limit": "500", "live": "1"}),
    "mka": ("pcm_s16le", {}, {}),
    "wv": ("wavpack", {}, {}),
}


@cache
def music(*, steady=False):
    """A tone in hiss that comes and goes, so that the bit rate varies, and one loud click."""
    time = np.arange(SECONDS * RATE) / RATE
    hiss = np.random.default_rng(0).normal(0, 0.02, len(time)) * (np.sin(5 * time) > -2 * steady)
    click = 0.7 * np.exp(-(((time - CLICK_S) / 0.001) ** 2))
    return (0.05 * np.sin(2 * np.pi * 440 * time) + hiss + click).astype(np.float32)


def encode(path, *tracks, shift=lambda seconds: 0.0):
    """`shift` gives what is added to the timestamp of the packet at each time."""
    codec, codec_options, options = FORMS[path.name.partition(".")[2]]
    with av.open(str(path), "w", options=options) as container:
        add = container.add_stream
        streams = [add(codec, rate=RATE, layout="mono", options=codec_options) for _ in tracks]
        for stream, samples in zip(streams, tracks):
            frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
            frame.sample_rate, frame.pts, frame.time_base = RATE, 0, Fraction(1, RATE)
            for packet in [*stream.encode(frame), *stream.encode(None)]:
                if packet.pts is not None:
                    late = round(shift(packet.pts * packet.time_base) / packet.time_base)
                    packet.pts = packet.dts = packet.pts + late
                container.mux(packet)
    return path


def click_time(audio):
    """Looked for near the end, since damage may itself be loud."""
    return 7 + audio.samples[7 * RATE :, 0].argmax() / RATE


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    return cache(lambda ending: encode(folder / f"a.{ending}", music(steady=ending == "aac")))


def damaged(path, folder, share, junk):
    content = bytearray(path.read_bytes())
    start = round(share * len(content))
    content[start : start + len(junk)] = junk
    (folder / path.name).write_bytes(content)
    return folder / path.name


@pytest.mark.parametrize("junk", [bytes(3000), np.random.default_rng(1).bytes(3000)], ids="0?")
@pytest.mark.parametrize("ending", [ending for ending in FORMS if ending != "mka"])
def test_what_follows_a_damaged_stretch_keeps_its_time(whole, tmp_path, ending, junk):
    before = read_audio(whole(ending))
    after = read_audio(damaged(whole(ending), tmp_path, 0.5, junk))
    within_s = 0.025 if ending == "aac" else 0.002  # bare AAC's is judged by its bytes alone
    assert click_time(after) == pytest.approx(click_time(before), abs=within_s)
    assert before.warnings == ()
    (warning,) = after.warnings
    assert "damaged in places" in warning


@pytest.mark.parametrize(("ending", "share"), [("opus", 0.05), ("flac", 0.018), ("m4a", 0.001)])
def test_a_damaged_start_keeps_its_time_too(whole, tmp_path, ending, share):
    after = read_audio(damaged(whole(ending), tmp_path, share, b"\x55" * 3000))
    assert click_time(after) == pytest.approx(click_time(read_audio(whole(ending))), abs=0.022)
    assert "first at 0:00" in after.warnings[0]


@pytest.mark.parametrize("ending", ["opus", "flac", "live.webm"])
def test_a_damaged_end_is_told(whole, tmp_path, ending):
    audio = read_audio(damaged(whole(ending), tmp_path, 0.96, b"\x55" * 30_000))
    assert "cut short" in audio.warnings[0]


@pytest.mark.parametrize("ending", ["webm", "live.webm", "m4a"])
def test_a_gap_in_the_timestamps_is_kept_and_placed(tmp_path, ending):
    stream = open_audio(encode(tmp_path / f"a.{ending}", music(), shift=lambda at: 0.4 * (at >= 3)))
    assert sum(map(len, stream.blocks())) / RATE == pytest.approx(SECONDS + 0.4, abs=0.025)
    assert stream.damaged == [pytest.approx((3, 3.4), abs=0.025)]
    assert "0.40 s in all, first at 0:03" in stream.warnings[0]


@pytest.mark.parametrize(
    "shift",
    [lambda at: 0.002 * at, lambda at: max(0.1 - at % 1 / 2, 0) * (at > 1), lambda at: 100.0],
    ids=["a fast clock", "packets that come late and catch up", "a late start"],
)
def test_timestamps_that_only_stray_are_no_gap(whole, tmp_path, shift):
    audio = read_audio(encode(tmp_path / "a.webm", music(), shift=shift))
    assert (audio.warnings, audio.duration) == ((), pytest.approx(SECONDS, abs=0.02))


def test_an_excerpt_that_keeps_its_old_timestamps_starts_at_once(whole, tmp_path):
    with av.open(str(whole("flac"))) as source:
        places = [packet.pos for packet in source.demux() if packet.size]
    content = whole("flac").read_bytes()
    (tmp_path / "a.flac").write_bytes(content[: places[0]] + content[places[len(places) // 2] :])
    samples = read_audio(tmp_path / "a.flac").samples[:, 0]
    assert len(samples) / RATE == pytest.approx(SECONDS / 2, abs=0.1)
    np.testing.assert_allclose(samples, music()[-len(samples) :], atol=1e-4)


def test_a_reader_that_stops_early_has_the_warning_so_far(whole, tmp_path):
    stream = open_audio(damaged(whole("opus"), tmp_path, 0.2, b"\x55"))
    next(stream.blocks())
    assert "damaged in places" in stream.warnings[0]


def test_the_tags_between_joined_files_are_no_damage(whole, tmp_path):
    cover = b"ID3\3\0\0\0\1\0\0" + np.random.default_rng(2).bytes(1 << 14)
    one = whole("variable.mp3").read_bytes()
    (tmp_path / "two.mp3").write_bytes(one + b"TAG".ljust(128) + cover + one)
    audio = read_audio(tmp_path / "two.mp3")
    assert (audio.warnings, audio.duration) == ((), pytest.approx(2 * SECONDS, abs=0.1))
    assert open_audio(tmp_path / "two.mp3").duration == pytest.approx(2 * SECONDS, abs=0.25)


def test_a_guessed_length_decides_nothing(tmp_path, monkeypatch):
    path = encode(tmp_path / "a.aac", np.concatenate([np.zeros(2 * RATE, np.float32), music()]))
    monkeypatch.setattr(read, "LONGEST_S", 12)
    stream = open_audio(path)
    assert stream.duration == pytest.approx(10, abs=0.05)
    assert stream.header.estimate > 24
    assert stream.lasts(stream.header.estimate, 0.5)  # as results of the first release have it
    assert not stream.lasts(12, 0.5)


def test_a_browser_recording_that_states_no_length_has_its_own(whole):
    assert open_audio(whole("live.webm")).duration == pytest.approx(SECONDS, abs=0.05)


@pytest.mark.parametrize(
    ("gains", "used"),
    [((0, 1), 2), ((0.001, 0, 1), 3), ((1, 0), 1), ((0.1, 1), 1), ((0, 0), 1)],
)
def test_of_several_tracks_the_one_with_sound_is_used_and_named(tmp_path, gains, used):
    audio = read_audio(encode(tmp_path / "a.mka", *(gain * music() for gain in gains)))
    np.testing.assert_allclose(audio.samples[:, 0], gains[used - 1] * music(), atol=1e-4)
    assert f"has {len(gains)} sound tracks, and track {used} is used" in audio.warnings[0]
