"""The five tools. Each is a `ToolTab` in `<key>/tab.py`, imported when it is first shown.

The worker imports this package on its way to a tab's jobs, so there is no Qt here.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Tool:
    """`saves_as` is the tool that its documents name."""

    key: str
    title: str
    class_name: str
    saves_as: str
    takes_scores: bool


_ALL = (
    Tool("practice", "Practice", "PracticeTab", "correct", True),
    Tool("violin", "Violin", "ViolinTab", "violin", True),
    Tool("tablature", "Bass tab", "TablatureTab", "tab", False),
    Tool("separation", "Separate", "SeparationTab", "separate", True),
    Tool("detection", "Detect", "DetectionTab", "detect", False),
)
TOOLS = {tool.key: tool for tool in _ALL}
