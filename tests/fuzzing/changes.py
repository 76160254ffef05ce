"""Ways to spoil a file. Each takes its bytes and a `random.Random`, and returns new bytes."""

import copy
import io
import json
import zipfile
from xml.etree import ElementTree

NUMBERS = [0, -1, 1, 2, 3, 7, 64, 127, 128, 999, 99_999, 2**31, 10**30, 0.5, 1e-9, 1e-300, 1e308]
TEXTS = [
    "",
    " ",
    "x",
    "²",
    "٣",
    "nan",
    "-inf",
    "1/0",
    "3+2",
    "1, 2",
    "9" * 5000,
    "\0",
    "\ud800",
    "\udce9",
]
MUSICAL = [
    "D.C. al Fine", "D.S. al Coda", "To Coda", "Fine", "Trio", "II. Adagio", "rit.", "accel.",
    "a tempo", "Tempo I", "meno mosso", "♩ = 0", "♩. = 60", "Swing", "pizz.", "cresc.", "start",
    "stop", "yes", "forward", "backward", "diamond", "breve", "1024th", "B", "violin",
]  # fmt: skip
ABC = [
    *"|:[](){}<>-&!\"\n~/,'^_=zZ0", "::", "|1", ":|2", "Z99", "9999", "//////", "(3", "(9:9:9",
    "\nV:3\n", "\nX:2\nK:C\n", "\n\n", "[M:999999999999/1]", "[M:1/999]", "[L:1/999]", "[K:B#lyd]",
    "[L:999999999999/1]", "[Q:0]", "[Q:0/4=9]", ",,,,,,", "''''''", "!D.C.!", "!segno!", "²",
]  # fmt: skip


def change_bytes(content, rng):
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, size = rng.randrange(len(data) + 1), rng.choice([1, 1, 1, 2, 4, 16])
        filling = rng.choice([b"\0", b"\1", b"\x7f", b"\x80", b"\xff", None, None])
        new = filling * size if filling else rng.randbytes(size)
        data[at : at + size] = rng.choice([new] * 6 + [b"", data[at : at + size] * 2])
    return bytes(data)


def change_abc(content, rng):
    text = content.decode()
    for _ in range(rng.randint(1, 6)):
        at = rng.randrange(len(text))
        text = (
            text[:at]
            + rng.choice(ABC) * rng.choice([1, 1, 1, 2, 40])
            + text[at + rng.randint(0, 2) :]
        )
    return text.encode()


def change_xml(content, rng):
    root = ElementTree.fromstring(content)
    for _ in range(rng.randint(1, 8)):
        parent = rng.choice([element for element in root.iter() if len(element)] or [root])
        element = rng.choice([*parent] or [parent])
        value = str(rng.choice(rng.choice([NUMBERS, NUMBERS, TEXTS, MUSICAL])))
        action = rng.random()
        if action < 0.15 and len(parent):
            parent.remove(element)
        elif action < 0.45:  # as a rule, to a place where it may stand
            places = list(root.iter(parent.tag if action < 0.4 else None))
            place = rng.choice(places)
            place.insert(rng.randint(0, len(place)), copy.deepcopy(element))
        elif element.attrib and (action < 0.7 or len(element)):
            element.set(rng.choice([*element.attrib]), value)
        else:
            rng.choice([each for each in element.iter() if not len(each)]).text = value
    return ElementTree.tostring(root)


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        listing = '<container><rootfile full-path="a.xml"/></container>'
        for name, text in (("META-INF/container.xml", listing), ("a.xml", content)):
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def change_json(content, rng):
    """Mostly to values of the right type, since the others are refused at once."""
    fields = json.loads(content)
    for _ in range(rng.choice([1, 1, 2, 3])):
        holder, key = fields, rng.choice([*fields, *["notes"] * len(fields) * ("notes" in fields)])
        while isinstance(holder[key], list | dict) and holder[key] and rng.random() < 0.9:
            holder = holder[key]
            key = rng.choice([*holder] if isinstance(holder, dict) else range(len(holder)))
        old = holder[key]
        if isinstance(old, bool):
            holder[key] = not old
        elif isinstance(old, str):
            holder[key] = rng.choice([*TEXTS, "paper", "reference", "wrong", "missing", "ghost"])
        elif isinstance(old, list):
            holder[key] = rng.choice([[], old[:1], old[::-1], old * 2])
        else:
            holder[key] = rng.choice([*NUMBERS, None, None, -1e308])
    return json.dumps(fields).encode()
