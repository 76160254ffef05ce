"""Small MusicXML documents."""

FORWARD = '<barline location="left"><repeat direction="forward"/></barline>'
BACKWARD = '<barline><repeat direction="backward"/></barline>'
TIE, UNTIE = '<tie type="start"/>', '<tie type="stop"/>'


def note(step="C", length=1, inside="", marks="", octave=4):
    """`step` may end in # or b. A `length` of 0 makes a grace note."""
    alter = {"#": "<alter>1</alter>", "b": "<alter>-1</alter>"}.get((step or "")[1:], "")
    pitch = step and f"<pitch><step>{step[0]}</step>{alter}<octave>{octave}</octave></pitch>"
    pitch = pitch or "<rest/>"
    duration = f"<duration>{round(length * 6)}</duration>" if length else "<grace/>"
    return f"<note>{pitch}{duration}{inside}<notations>{marks}</notations></note>"


def direction(mark):
    return f"<direction><direction-type>{mark}</direction-type></direction>"


def words(text):
    return direction(f"<words>{text}</words>")


def dynamic(name):
    return direction(f"<dynamics><{name}/></dynamics>")


def ending(number, bar):
    return (
        f'<barline><ending number="{number}" type="start"/></barline>{bar}'
        f'<barline><ending number="{number}" type="stop"/></barline>'
    )


def document(*parts, title="Étude"):
    """Each part is a list of the contents of its bars."""
    divisions = "<attributes><divisions>6</divisions></attributes>"
    entries, bodies = "", ""
    for i, bars in enumerate(parts):
        entries += f'<score-part id="P{i}"><part-name>Voice {i + 1}</part-name></score-part>'
        measures = (
            f'<measure number="{n}">{divisions}{b}</measure>' for n, b in enumerate(bars, 1)
        )
        bodies += f'<part id="P{i}">{"".join(measures)}</part>'
    return (
        f"<score-partwise><work><work-title>{title}</work-title></work>"
        f"<part-list>{entries}</part-list>{bodies}</score-partwise>"
    )


def timed(notes):
    return [(n.start, n.length, n.midi) for n in notes]
