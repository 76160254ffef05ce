# PyInstaller's recipe for the one-folder program: python3 packaging/start.py freeze
import re
import shutil
import sys
import tomllib
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files

sys.path.insert(0, SPECPATH)
from gather_licences import gather

HERE = Path(SPECPATH)
ROOT = HERE.parent
PACKAGE = ROOT / "musician_studio"
ICON = ROOT / "resources" / "icon.png"
NAME, TITLE = "musician-studio", "Musician Studio"
VERSION = re.search(r'__version__ = "(.+)"', (PACKAGE / "__init__.py").read_text("utf-8"))[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]

# Commands and tabs are imported by name, which PyInstaller cannot follow.
modules = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in PACKAGE.rglob("*.py")
]
analysis = Analysis(
    [str(HERE / "frozen_main.py")],
    pathex=[str(ROOT)],
    hiddenimports=[*modules, "verovio"],
    datas=[(str(ROOT / "resources"), "musician_studio/resources"), *collect_data_files("verovio")],
    module_collection_mode={"musician_studio": "pyz+py"},  # for whatever looks for its own files
    excludes=["PIL", "matplotlib", "mypy", "onnx", "pytest", "sympy", "tkinter", "torch"],
)
# These must match the sound server's plug-ins and the graphics drivers of the system it runs on.
SYSTEM_LIBRARIES = ("libasound.so", "libjack.so", "libportaudio.so", "libstdc++.so", "libgcc_s.so")
binaries = [entry for entry in analysis.binaries if not entry[0].startswith(SYSTEM_LIBRARIES)]

terms = Path(workpath, "terms")
gather(terms / "licences", PROJECT["dependencies"], [source for _, source, _ in binaries])
for name in ("LICENSE", "CREDITS.md"):
    shutil.copy(ROOT / name, terms)

archive = PYZ(analysis.pure)


def program(name, *, console):
    icon = None if sys.platform == "linux" else str(ICON)
    return EXE(archive, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon)


if sys.platform == "darwin":  # nothing may be added to a bundle once it is signed
    inside = [
        (str(path.relative_to(terms)), str(path), "DATA")
        for path in terms.rglob("*")
        if path.is_file()
    ]
    BUNDLE(
        COLLECT(program(NAME, console=False), binaries, analysis.datas, inside, name=NAME),
        name=f"{TITLE}.app",
        icon=str(ICON),
        bundle_identifier=NAME,
        version=VERSION,
        info_plist={
            # Without this, macOS ends the program as it opens the microphone.
            "NSMicrophoneUsageDescription": f"{TITLE} records your takes, and listens to name "
            "instruments. The sound stays on this computer.",
            "NSHighResolutionCapable": True,
            "LSApplicationCategoryType": "public.app-category.music",
        },
    )
else:
    programs = [program(NAME, console=True)]
    if sys.platform == "win32":  # a program there has a console always, or never
        programs.append(program(TITLE, console=False))
    COLLECT(*programs, binaries, analysis.datas, name=NAME)
    shutil.copytree(terms, Path(DISTPATH, NAME), dirs_exist_ok=True)
    if sys.platform == "linux":
        for path in (ICON, HERE / f"{NAME}.desktop", HERE / "add-to-menu.sh"):
            shutil.copy(path, Path(DISTPATH, NAME))
