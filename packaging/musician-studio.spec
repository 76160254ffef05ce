# PyInstaller's recipe for the one-folder program: python3 packaging/start.py freeze
import shutil
import sys
from pathlib import Path

from PyInstaller.utils.hooks import copy_metadata

HERE = Path(SPECPATH)
ROOT = HERE.parent
PACKAGE = ROOT / "musician_studio"
ICON = ROOT / "resources" / "icon.png"
NAME = "musician-studio"

# Commands and tabs are imported by name, which PyInstaller cannot follow.
modules = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in PACKAGE.rglob("*.py")
]
# Each library's licence lies in its metadata.
licences = copy_metadata(NAME, recursive=True)

analysis = Analysis(
    [str(HERE / "frozen_main.py")],
    pathex=[str(ROOT)],
    hiddenimports=modules,
    datas=[(str(ROOT / "resources"), "musician_studio/resources"), *licences],
    module_collection_mode={"musician_studio": "pyz+py"},  # for whatever looks for its own files
    excludes=["PIL", "matplotlib", "mypy", "onnx", "pytest", "sympy", "tkinter", "torch"],
)
# These must match the sound server's plug-ins and the graphics drivers of the system it runs on.
SYSTEM_LIBRARIES = ("libasound.so", "libjack.so", "libportaudio.so", "libstdc++.so", "libgcc_s.so")
binaries = [entry for entry in analysis.binaries if not entry[0].startswith(SYSTEM_LIBRARIES)]

program = EXE(
    PYZ(analysis.pure),
    analysis.scripts,
    exclude_binaries=True,
    name=NAME,
    icon=str(ICON) if sys.platform == "win32" else None,
    hide_console="hide-early" if sys.platform == "win32" else None,
)
COLLECT(program, binaries, analysis.datas, name=NAME)

beside = [ROOT / "LICENSE", ROOT / "CREDITS.md", ICON]
if sys.platform == "linux":
    beside += [HERE / f"{NAME}.desktop", HERE / "add-to-menu.sh"]
for path in beside:
    shutil.copy(path, Path(DISTPATH, NAME))
