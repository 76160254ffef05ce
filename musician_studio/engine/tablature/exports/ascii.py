"""Tab as plain text, for a forum post or a message."""

from __future__ import annotations

from musician_studio.engine.tablature.line.notes import BassLine, TabNote, is_compound
from musician_studio.engine.tablature.notation.bars import WHOLE, Bar, Entry, bars_of
from musician_studio.engine.tablature.notation.pages import string_names, subtitle

LINE_CHARACTERS = 104
TICKS_IN_CHARACTER = 2
LEGEND = (
    "T thumb   P pull   x ghost note   h hammer-on   p pull-off   / \\ slide   ~ held\n"
    "7b9 bend fret 7 up to the pitch of fret 9   r release it   v vibrato   ? doubtful"
)


def ascii_tab(tab: BassLine) -> str:
    """Marks above the strings, and the count of the beats below."""
    margin = ["", *(f"{name:<2}|" for name in string_names(tab)), ""]
    lines: list[tuple[int, list[str]]] = []
    for bar in bars_of(tab):
        rows = _bar(tab, bar)
        if not lines or len(lines[-1][1][0]) + len(rows[0]) > LINE_CHARACTERS:
            lines.append((bar.number, [f"{start:3}" for start in margin]))
        lines[-1][1][:] = [line + row for line, row in zip(lines[-1][1], rows)]
    heading = f"{tab.printable_title}\n{tab.metre[0]}/{tab.metre[1]}    {subtitle(tab)}\n{LEGEND}"
    blocks = ("\n".join([f"Bar {number}", *map(str.rstrip, rows)]) for number, rows in lines)
    return "\n\n".join([heading, *blocks]) + "\n"


def _bar(tab: BassLine, bar: Bar) -> list[str]:
    strings = len(tab.tuning)
    rows = [" ", *["-"] * strings, " "]
    counted = bar.pulse if is_compound(tab.metre) else WHOLE // tab.metre[1]
    for entry in bar.entries:
        frets = {note.string: _fret(entry, note) for note in entry.notes}
        width = max(max(map(len, frets.values()), default=1) + 1, entry.ticks // TICKS_IN_CHARACTER)
        count, start = "", entry.start - bar.start
        for tick in range(start + -start % counted, start + entry.ticks, counted):
            count = count.ljust((tick - start) // TICKS_IN_CHARACTER) + str(tick // counted + 1)
        rows[0] += entry.mark.ljust(width)
        rows[-1] += count.ljust(width)[:width]
        for string in range(1, strings + 1):
            link = _link(entry) if entry.note and entry.note.string == string else "-"
            rows[string] += frets.get(string, "").ljust(width - 1, "-") + link
    return [row + ("|" if 0 < index <= strings else " ") for index, row in enumerate(rows)]


def _fret(entry: Entry, note: TabNote) -> str:
    if entry.tied_from:
        return "~"
    if note.fret is None:
        return "x" + "?" * note.doubtful
    bend = f"b{note.fret + note.bend}{'r' * note.bend_released}" if note.bend else ""
    return f"{note.fret}{bend}{'v' * note.vibrato}{'?' * note.doubtful}"


def _link(entry: Entry) -> str:
    """What leads from this note into the next."""
    note, goal = entry.note, entry.leads_to
    if note is None or goal is None:
        return "-"
    if goal.technique == "slide":
        return "/" if (goal.fret or 0) > (note.fret or 0) else "\\"
    return goal.technique[0]
