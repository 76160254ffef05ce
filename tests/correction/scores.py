"""Small scores for tests, as MIDI or MusicXML."""

import mido

NAMES = ["C", "C", "D", "D", "E", "F", "F", "G", "G", "A", "A", "B"]


def write_midi(path, *tracks, name="Piano"):
    """Each track is a list of (start, length, midi), in quarter notes at 120 a minute."""
    song = mido.MidiFile(ticks_per_beat=480)
    for number, notes in enumerate(tracks):
        track, now = song.add_track(name if isinstance(name, str) else name[number]), 0
        changes = [(round(480 * (start + length)), 0, midi) for start, length, midi in notes]
        changes += [(round(480 * start), 80, midi) for start, _, midi in notes]
        for tick, velocity, midi in sorted(changes):
            track.append(mido.Message("note_on", note=midi, velocity=velocity, time=tick - now))
            now = tick
    song.save(path)
    return path


def note(midi, quarters=1, *, grace=False, ornament=""):
    pitch = f"<step>{NAMES[midi % 12]}</step><alter>{int(midi % 12 in (1, 3, 6, 8, 10))}</alter>"
    marks = f"<notations><ornaments><{ornament}/></ornaments></notations>" * bool(ornament)
    length = "<type>quarter</type>" if grace else f"<duration>{round(4 * quarters)}</duration>"
    return (
        f"<note>{'<grace/>' * grace}<pitch>{pitch}<octave>{midi // 12 - 1}</octave></pitch>"
        f"{length}{marks}</note>"
    )


def words(text):
    return f"<direction><direction-type><words>{text}</words></direction-type></direction>"


def write_musicxml(path, bars):
    opening = "<attributes><divisions>4</divisions></attributes>"
    measures = "".join(
        f'<measure number="{n}">{opening * (n == 1)}{bar}</measure>'
        for n, bar in enumerate(bars, 1)
    )
    path.write_text(
        '<score-partwise><part-list><score-part id="a"><part-name>Flute</part-name></score-part>'
        f'</part-list><part id="a">{measures}</part></score-partwise>'
    )
    return path
