"""Which tool each dropped file is for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from musician_studio.app.tabs import TOOLS
from musician_studio.engine.audio.endings import RECORDING_ENDINGS
from musician_studio.engine.documents import tool_of
from musician_studio.engine.errors import StudioError, cannot_read, quoted
from musician_studio.engine.files import check_readable
from musician_studio.engine.kinds import kind_of
from musician_studio.engine.score import SCORE_ENDINGS, looks_like_score, read_score


@dataclass
class Delivery:
    """What one tab is given."""

    recordings: list[Path] = field(default_factory=list)
    scores: list[Path] = field(default_factory=list)
    results: list[Path] = field(default_factory=list)


def route(paths: Iterable[Path], current: str) -> tuple[dict[str, Delivery], list[str]]:
    """Deliveries by tab, and a message for each file that no tab can use.

    A saved result goes to the tool that saved it. The rest stays together on the current tab,
    unless it holds a score and that tab has no use for one.
    """
    deliveries: dict[str, Delivery] = defaultdict(Delivery)
    inputs, problems = Delivery(), []
    for path in dict.fromkeys(path.absolute() for path in paths):
        try:
            if path.is_dir():
                _add_folder(path, inputs, TOOLS[current].takes_scores)
            elif _is_result(path):
                deliveries[_owner(path)].results.append(path)
            else:
                (inputs.scores if _is_score(path) else inputs.recordings).append(path)
        except StudioError as error:
            problems.append(str(error))
        except OSError as error:
            problems.append(str(cannot_read(path, error)))
    if inputs.recordings or inputs.scores:
        stays = TOOLS[current].takes_scores or not inputs.scores
        delivery = deliveries[current if stays else "practice"]
        delivery.recordings, delivery.scores = inputs.recordings, inputs.scores
    return dict(deliveries), problems


def _is_result(path: Path) -> bool:
    check_readable(path)
    with path.open("rb") as file:
        return path.suffix.lower() == ".json" or b'"musician-studio"' in file.read(64)


def _owner(path: Path) -> str:
    saved_as = tool_of(path)
    for tool in TOOLS.values():
        if saved_as == tool.saves_as:
            return tool.key
    raise StudioError(f"{quoted(path)} is not a result. Choose a recording, a score or a result.")


def _is_score(path: Path) -> bool:
    kind = kind_of(path)
    if kind in ("pdf", "picture"):
        read_score(path)  # refuses it at once, and says what to do instead
    return looks_like_score(path) or (kind != "media" and path.suffix.lower() in SCORE_ENDINGS)


def _add_folder(folder: Path, inputs: Delivery, takes_scores: bool) -> None:
    """Its recordings, and its score if it has just one."""
    files = list(_files_in(folder))
    recordings = [path for path in files if path.suffix.lower() in RECORDING_ENDINGS]
    scores = [path for path in files if path.suffix.lower() in SCORE_ENDINGS]
    if not recordings:
        raise StudioError(f"{quoted(folder)} holds no recordings. Choose another folder.")
    inputs.recordings += recordings
    inputs.scores += scores if takes_scores and len(scores) == 1 else []


def _files_in(folder: Path) -> Iterator[Path]:
    """One level of subfolders counts too: more would make a slip of the hand take hours."""
    for path in sorted([*folder.glob("*"), *folder.glob("*/*")]):
        hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        if path.is_file() and not hidden:
            yield path
