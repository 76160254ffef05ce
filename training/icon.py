"""Draw resources/icon.png from icon.svg: python -m training.icon"""

from pathlib import Path

from PySide6.QtGui import QImage

from musician_studio.engine.files import RESOURCES

if __name__ == "__main__":
    drawing = QImage(str(Path(__file__).with_suffix(".svg")))
    if not drawing.save(str(RESOURCES / "icon.png")):
        raise SystemExit("The icon could not be drawn.")
