import numpy as np
import pytest

from musician_studio.engine.audio import Audio
from musician_studio.engine.dsp.mixer import FADE_S, Mixer, Programme, Version

RATE = 48000


def tone(hertz, seconds=4, rate=RATE, level=0.5):
    samples = level * np.sin(2 * np.pi * hertz * np.arange(seconds * rate) / rate)
    return Audio(samples.astype(np.float32)[:, None], rate)


def clock(seconds):
    """Each sample tells its own time, in tenths."""
    return Audio((np.arange(seconds * RATE, dtype=np.float32) / RATE / 10)[:, None], RATE)


def playing(programme, position=0.0):
    mixer = Mixer(RATE)
    mixer.play(programme, position)
    return mixer


def heard(mixer, seconds):
    return np.concatenate([mixer.render(480) for _ in range(round(seconds * 100))])[:, 0]


def pitch(samples):
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), 16 * RATE))
    return spectrum.argmax() / 16


def test_plain_playback_is_the_sound_itself():
    sound = Audio(np.random.default_rng(0).uniform(-1, 1, (RATE, 2)).astype(np.float32), RATE)
    block = playing(Programme(Version("a", sound)), 0.25).render(9000)
    faded = round(FADE_S * RATE)
    assert np.array_equal(block[faded:], sound.samples[12000 + faded : 21000])


def test_a_flip_lands_on_the_same_place_in_the_music():
    mixer = playing(Programme(Version("take", clock(4))), 1.0)
    heard(mixer, 0.5)
    mixer.play(Programme(Version("slower", clock(8), (0, 1, 4), (0, 3, 9))))
    assert 10 * heard(mixer, 0.2)[-1] == pytest.approx(4.2, abs=0.001)
    assert mixer.position == pytest.approx(1.6)


def test_no_change_clicks():
    one, other = Version("a", tone(200)), Version("b", tone(170, rate=44100))
    mixer, blocks = playing(Programme(one), 0.001), []
    for change in (
        lambda: mixer.play(Programme(other)),
        lambda: mixer.play(Programme(one), 2.0013),
        lambda: mixer.play(Programme(one, gains={"a": 0.1})),
        lambda: mixer.play(Programme(one, speed=0.5)),
        lambda: mixer.play(Programme(one, loop=(1.0011, 1.0736)), 1.0011),
        lambda: [mixer.play(Programme(version)) for version in (other, one, other)],
        mixer.stop,
        lambda: None,
    ):
        blocks += [mixer.render(4811)]
        change()
    steepest = 0.5 * 2 * np.pi * 200 / RATE
    assert np.abs(np.diff(np.concatenate(blocks)[:, 0], prepend=0)).max() < 1.15 * steepest
    assert mixer.silent


def test_a_flip_between_equal_sounds_cannot_be_heard():
    sound = tone(200)
    mixer = playing(Programme(Version("a", sound)))
    heard(mixer, 0.5)
    mixer.play(Programme(Version("b", sound)))
    assert np.allclose(heard(mixer, 0.5), sound.samples[24000:48000, 0], atol=1e-6)


def test_a_loop_keeps_time_and_the_end_stops():
    mixer = playing(Programme(Version("a", clock(4)), loop=(1.0, 1.3)), 1.0)
    assert 10 * heard(mixer, 3.1)[-1] == pytest.approx(1.1, abs=0.001)
    mixer.play(Programme(Version("a", clock(4))), 3.9)
    heard(mixer, 0.2)
    assert mixer.position is None


@pytest.mark.parametrize(("hertz", "speed"), [(31, 0.5), (110, 0.3), (440, 0.7), (1760, 0.9)])
def test_slowing_down_keeps_pitch_and_level(hertz, speed):
    mixer = playing(Programme(Version("a", tone(hertz, rate=44100)), speed=speed), 0.5)
    samples = heard(mixer, 3)[RATE // 4 :]
    assert abs(1200 * np.log2(pitch(samples) / hertz)) < 5
    assert np.std(samples) == pytest.approx(0.5 / np.sqrt(2), rel=0.03)
    assert mixer.position == pytest.approx(0.5 + 3 * speed)


def test_slowing_down_plays_each_attack_once_and_on_time():
    time = np.arange(RATE // 4) / RATE
    noise = np.random.default_rng(0).normal(0, 0.3, len(time)) * np.exp(-time / 0.004)
    pluck = noise + 0.2 * np.sin(2 * np.pi * 80 * time) * np.exp(-time / 0.1)
    sound = Audio(np.tile(pluck, 8).astype(np.float32)[:, None], RATE)
    samples = heard(playing(Programme(Version("a", sound), speed=0.5), 0.125), 3)
    sharp = np.flatnonzero(np.abs(np.diff(samples)) > 0.25) / RATE
    attacks = sharp[np.diff(sharp, prepend=-1) > 0.008]
    assert attacks == pytest.approx(0.25 + 0.5 * np.arange(6), abs=0.07)


def test_tracks_are_mixed_by_their_gains_and_notes_sound_over_them():
    band = Version("mix", {"low": tone(100, level=0.2), "high": tone(900, level=0.3)})
    mixer = playing(Programme(band, gains={"high": 0}))
    assert pitch(heard(mixer, 0.5)) == pytest.approx(100, abs=1)
    mixer.add_note(tone(500, 1, 22050))
    assert pitch(heard(mixer, 1)) == pytest.approx(500, abs=1)
    assert pitch(heard(mixer, 0.5)) == pytest.approx(100, abs=1)
