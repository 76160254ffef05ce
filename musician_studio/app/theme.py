"""One calm look, light or dark. Most hues are Okabe and Ito's, safe for colour-blind eyes."""

from __future__ import annotations

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

THEMES = {"system": "Follow the system", "light": "Light", "dark": "Dark"}


@dataclass(frozen=True)
class Colours:
    """Each is "#rrggbb". `heat` runs from a spectrogram's silence to its loudest."""

    window: str
    plot: str
    control: str
    text: str
    muted: str
    grid: str
    accent: str
    early: str
    late: str
    neutral: str
    good: str
    warning: str
    error: str
    pitch: str
    wrong: str
    series: tuple[str, ...]
    heat: tuple[str, ...]

    def of(self, index: int) -> str:
        """The colour of one of several parts, instruments or curves."""
        return self.series[index % len(self.series)]


LIGHT = Colours(
    window="#f3f4f6", plot="#ffffff", control="#ffffff", text="#1d2329", muted="#5a6470",
    grid="#d5d9df", accent="#0068a5", early="#d55e00", late="#0072b2", neutral="#98a1ab",
    good="#00805d", warning="#c98500", error="#b8321a", pitch="#9b4fc0", wrong="#d01c3c",
    series=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a6a00", "#444444"),
    heat=("#ffffff", "#eef1f5", "#b4bfcd", "#5a6b84", "#111a2b"),
)  # fmt: skip
DARK = Colours(
    window="#22262b", plot="#15181c", control="#30353c", text="#e7eaee", muted="#a3adb8",
    grid="#3d444d", accent="#56b4e9", early="#f5923e", late="#56b4e9", neutral="#75808c",
    good="#2fc79b", warning="#e6b422", error="#ff8a70", pitch="#cf9bf0", wrong="#ff6680",
    series=("#56b4e9", "#f5923e", "#2fc79b", "#e08fbd", "#f0e442", "#4f86e0", "#b89b5e", "#cccccc"),
    heat=("#15181c", "#1e242d", "#3f4c5f", "#8e9fb6", "#f4f7fb"),
)  # fmt: skip


def colours() -> Colours:
    """Of the theme in force. Ask each time that you draw: tabs are redrawn when it changes."""
    return DARK if QApplication.palette().window().color().lightness() < 128 else LIGHT


def blend(first: str, second: str, share: float) -> str:
    """`share` of the way from one colour to the other."""
    share = min(max(share, 0.0), 1.0)
    pairs = zip(bytes.fromhex(first[1:]), bytes.fromhex(second[1:]))
    return "#" + bytes(round(a + share * (b - a)) for a, b in pairs).hex()


def translucent(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def apply_theme(name: str) -> None:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    system_is_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    chosen = DARK if name == "dark" or (name != "light" and system_is_dark) else LIGHT
    if application.styleSheet() == _style_sheet(chosen):
        return
    if not application.styleSheet():
        application.setStyle("Fusion")
    application.setPalette(_palette(chosen))
    application.setStyleSheet(_style_sheet(chosen))


def _palette(c: Colours) -> QPalette:
    palette = QPalette(QColor(c.control if c is LIGHT else c.window), QColor(c.window))
    role = QPalette.ColorRole
    inks = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
    for name, colour in {
        role.Base: c.plot, role.AlternateBase: c.window, role.ToolTipBase: c.control,
        role.Highlight: c.accent, role.Accent: c.accent, role.Link: c.accent,
        role.HighlightedText: c.plot, role.PlaceholderText: c.muted, **dict.fromkeys(inks, c.text),
    }.items():  # fmt: skip
        palette.setColor(name, QColor(colour))
    for ink in inks:
        palette.setColor(QPalette.ColorGroup.Disabled, ink, QColor(blend(c.text, c.window, 0.6)))
    for fill in (role.Highlight, role.Accent):
        palette.setColor(QPalette.ColorGroup.Disabled, fill, QColor(c.grid))
    return palette


def _style_sheet(c: Colours) -> str:
    banners = "".join(
        f"#banner[kind={kind}] {{ background: {blend(c.window, colour, 0.16)};"
        f" border-left: 4px solid {colour}; }}"
        for kind, colour in (("note", c.accent), ("warning", c.warning), ("error", c.error))
    )
    return f"""
        {banners}
        QLabel {{ color: {c.text}; }}
        QLabel:disabled {{ color: {blend(c.text, c.window, 0.6)}; }}
        QLabel[role=hint] {{ color: {c.muted}; }}
        QLabel[role=heading] {{ color: {c.muted}; font-weight: 600; }}
        QLabel[role=strong] {{ font-weight: 600; }}
        #card {{ background: {c.plot}; border: 1px solid {c.grid}; border-radius: 6px; }}
        QLabel[role=sentence] {{ font-size: 15px; font-weight: 600; }}
        QLabel[role=title] {{ font-size: 22px; font-weight: 600; }}
        #empty {{ border: 2px dashed {c.grid}; border-radius: 10px; background: {c.plot}; }}
        QScrollBar {{ background: {c.window}; border: none; }}
        QScrollBar:horizontal {{ height: 9px; }}
        QScrollBar:vertical {{ width: 9px; }}
        QScrollBar::handle {{ background: {c.grid}; border-radius: 4px; min-width: 24px; }}
        QScrollBar::handle:hover {{ background: {c.neutral}; }}
        QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; border: none; }}
        QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
        QLineEdit {{ background: {c.plot}; border: 1px solid {c.grid}; border-radius: 4px;
                       padding: 3px; }}
        QLineEdit:focus {{ border-color: {c.accent}; }}
        QCheckBox::indicator:unchecked:enabled {{ background: {c.plot}; border-radius: 2px;
                       border: 1px solid {c.neutral}; }}
        QCheckBox:focus {{ background: {blend(c.window, c.accent, 0.2)}; }}
        #side {{ border: none; border-right: 1px solid {c.grid}; }}
        QPushButton {{ background: {c.control}; border: 1px solid {c.grid}; border-radius: 4px;
                       padding: 4px 10px; }}
        QPushButton:hover {{ border-color: {c.muted}; }}
        QPushButton:pressed, QPushButton:checked {{ border-color: {c.accent};
                       background: {blend(c.control, c.accent, 0.25)}; }}
        QPushButton:disabled {{ background: {c.window}; }}
        QPushButton:flat {{ background: none; border-color: transparent; }}
        QPushButton[role=primary]:enabled {{ background: {c.accent}; color: {c.plot};
                       border-color: {c.accent}; font-weight: 600; }}
        QPushButton:focus, QPushButton[role=primary]:focus {{ border: 2px solid {c.text};
                       padding: 3px 9px; }}
        QPushButton#advanced {{ text-align: left; color: {c.muted}; font-weight: 600;
                       background: none; padding-left: 0; }}
        QPushButton::menu-indicator {{ subcontrol-position: right center; right: 4px; }}
        #tools > QTabBar::tab {{ padding: 6px 20px; border: none; color: {c.muted};
                       border-bottom: 3px solid transparent; font-weight: 600; }}
        #tools > QTabBar::tab:selected {{ color: {c.text}; border-bottom-color: {c.accent}; }}
        #tools > QTabBar::tab:focus {{ background: {blend(c.window, c.accent, 0.2)}; }}
        #tools::pane {{ border: none; border-top: 1px solid {c.grid}; }}
    """
