import argparse
import errno
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from musician_studio import cli
from musician_studio.cli import terminal
from musician_studio.cli.batch import add_common_arguments, run_each
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import atomic
from musician_studio.engine.scratch import scratch_path

NOBODY = 65534


def copy(source, outputs, progress):
    for ending in (".json", ".wav"):
        outputs.path(ending).write_bytes(source.read_bytes())
    return "copied"


def run(inputs, folder, *flags, work=copy):
    parser = argparse.ArgumentParser()
    add_common_arguments(parser)
    return run_each(inputs, parser.parse_args(["-o", str(folder), *flags]), work)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def take(tmp_path):
    def take(name, text="sound"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        return path

    return take


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.mark.parametrize("flags", [[], ["--overwrite"]])
def test_inputs_with_the_same_stem_each_keep_their_results(take, out, flags):
    assert run([take("a/x.wav", "1"), take("b/x.mp3", "2"), take("c/X.wav", "3")], out, *flags) == 0
    found = {name: text for name, text in contents(out).items() if name.endswith(".json")}
    assert found == {"x.json": "1", "x (2).json": "2", "X (3).json": "3"}


def test_earlier_results_are_replaced_only_when_asked(take, out):
    run([take("x.wav", "1")], out)
    run([take("x.wav", "2")], out)
    assert (contents(out)["x.json"], contents(out)["x (2).json"]) == ("1", "2")
    run([take("x.wav", "3")], out, "--overwrite")
    assert contents(out)["x.json"] == "3"


def test_an_input_is_never_overwritten(take, tmp_path, capsys):
    assert run([take("x.wav")], tmp_path, "--overwrite") == 1
    assert contents(tmp_path) == {"x.wav": "sound"}
    assert '"x.wav" is an input' in capsys.readouterr().err


def test_results_appear_together_or_not_at_all(take, out):
    (out / "x.wav").mkdir(parents=True)
    assert run([take("x.wav")], out, "--overwrite") == 1
    assert contents(out) == {}


@contextmanager
def open_in_excel(path, monkeypatch):
    """On Windows any open file will do. Elsewhere, renaming fails as it would there."""
    real = Path.replace

    def replace(source, target):
        if path in (source, target):
            error = PermissionError(errno.EACCES, "Access is denied")
            error.winerror = 32 if source == path else 5
            raise error
        return real(source, target)

    with path.open("rb"), monkeypatch.context() as patch:
        if os.name != "nt":
            patch.setattr(Path, "replace", replace)
        yield


def test_a_result_that_is_open_elsewhere_is_named_and_none_is_replaced(
    take, out, capsys, monkeypatch
):
    run([take("x.wav", "1")], out)
    with open_in_excel(out / "x.wav", monkeypatch):
        assert run([take("x.wav", "2")], out, "--overwrite") == 1
        with pytest.raises(StudioError, match="another program"), atomic(out / "x.wav") as scratch:
            scratch.write_text("3")
    assert contents(out) == {"x.json": "1", "x.wav": "1"}
    assert '"x.wav" cannot be written: it is open in another program' in capsys.readouterr().err


def test_a_folder_that_denies_every_new_file_is_refused_at_once(take, out, monkeypatch):
    """As on Windows, where `os.access` still calls it writable and `tempfile` tries for ever."""
    inputs, tries = [take("x.wav")], []

    def deny(path, *_):
        tries.append(path)
        assert len(tries) < 3
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch, pytest.raises(StudioError, match="read-only"):
        patch.setattr(os, "open", deny)
        run(inputs, out)


def test_wildcards_are_expanded_as_a_unix_shell_would(take, tmp_path, monkeypatch):
    for name in ("b.wav", "A.wav", "-c.wav", ".hidden.wav", "live [2]/d.wav", "e.mp3"):
        take(name)
    monkeypatch.chdir(tmp_path)
    words = terminal.expand_wildcards(["tab", "*.wav", "live [2]/?.wav", "*.ogg", "--x=*"])
    expected = ["tab", "-c.wav", "A.wav", "b.wav", "live [2]/d.wav", "*.ogg", "--x=*"]
    assert [Path(word) for word in words] == [Path(word) for word in expected]
    assert not words[1].startswith("-")


@pytest.mark.skipif(os.name != "nt", reason="other shells expand wildcards themselves")
def test_the_command_expands_wildcards_on_windows(take, tmp_path, out, capsys):
    take("a.wav"), take("b.wav")
    assert cli.main(["tab", str(tmp_path / "*.wav"), str(tmp_path / "*.ogg"), "-o", str(out)]) == 1
    lines = capsys.readouterr().err.splitlines()
    assert [line.split()[0] for line in lines] == ['"a.wav"', '"b.wav"', '"*.ogg"']
    assert "was not found" in lines[2]


def test_an_old_code_page_still_shows_sharps_and_flats():
    script = "from musician_studio.cli.terminal import *; print_any_text(); print('F♯ E♭ é 曲')"
    variables = os.environ | {"PYTHONIOENCODING": "cp1252"}
    said = subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True)
    assert said.stdout.strip() == b"F# Eb \xe9 ?"


def test_a_missing_system_runtime_is_named_with_no_traceback(monkeypatch, capsys):
    def fail(*_):
        raise ImportError("DLL load failed while importing soxr_ext: Module not found.")

    with monkeypatch.context() as patch:
        patch.setattr(cli, "_run_command", fail)
        patch.setattr(sys, "platform", "win32")
        assert cli.main(["tab"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "soxr_ext" in line and "Visual C++ Redistributable" in line


def test_names_in_any_script_are_kept_and_the_longest_are_shortened(take, out):
    assert run([take("練習 é 🎻.m4a"), take("曲" * 84 + ".a")], out) == 0
    assert {"練習 é 🎻.json", "曲" * 60 + ".json"} < set(contents(out))


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (StudioError('"bad.wav" is silent.'), '"bad.wav" is silent.'),
        (OSError(errno.ENOSPC, "No space"), '"bad.png" cannot be written: the disk is full.'),
        (MemoryError(), '"bad.wav" is too long for this computer\'s memory.'),
    ],
)
def test_a_failure_writes_nothing_and_does_not_stop_the_rest(take, out, capsys, error, message):
    def work(source, outputs, progress):
        copy(source, outputs, progress)
        if source.stem == "bad":
            with atomic(outputs.path(".png")):
                raise error
        return "copied"

    assert run([take("bad.wav"), take("good.wav")], out, work=work) == 1
    assert set(contents(out)) == {"good.json", "good.wav"}
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(message)


def test_a_missing_input_is_not_blamed_on_the_output_folder(tmp_path, out, capsys):
    assert run([tmp_path / "gone.wav"], out) == 1
    assert capsys.readouterr().err.startswith('"gone.wav" was not found.')


@contextmanager
def without_privilege():
    """Root may write anywhere."""
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        yield
    finally:
        os.seteuid(user)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX permissions")
def test_a_read_only_folder_is_refused_before_the_work(take):
    inputs = [take("x.wav")]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o555)
        with pytest.raises(StudioError, match="read-only"), without_privilege():
            run(inputs, folder, work=lambda *_: pytest.fail("the work was started"))


SLOW_COMMAND = """
import sys, time, types
from pathlib import Path
from musician_studio import cli
from musician_studio.cli import batch

def work(source, outputs, progress):
    outputs.path(".json").write_text("{}")
    if source.stem == "slow":
        print("working", flush=True)
        time.sleep(60)
    return "done"

cli.COMMANDS["demo"] = ""
sys.modules["musician_studio.cli.demo"] = types.SimpleNamespace(
    add_arguments=batch.add_common_arguments,
    run=lambda args: batch.run_each([Path("quick.wav"), Path("slow.wav")], args, work),
)
sys.exit(cli.main(["demo", "-o", sys.argv[1]]))
"""


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_keeps_finished_results_and_leaves_no_scraps(out, sent):
    with subprocess.Popen(
        [sys.executable, "-c", SLOW_COMMAND, out],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "working\n" in process.stdout
        process.send_signal(sent)
        assert process.communicate(timeout=30)[1] == "Cancelled.\n"
    assert process.returncode == 130
    assert set(contents(out)) == {"quick.json"}


def test_the_next_run_clears_what_a_killed_one_left_and_nothing_else(take, out):
    command = [sys.executable, "-c", SLOW_COMMAND, out]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "working\n" in process.stdout
            (theirs,) = out.glob(".part-*")
            run([take("a.wav")], out)
            assert theirs.exists()  # it is still being written
        finally:
            process.kill()
    kept = {scratch_path(out), out / ".part-writing.txt", out / ".part-00000000-1-0123abcd.wav"}
    old = out / ".part-00000000-2-0123abcd"
    for path in (*kept, out / ".part-0123abcd.wav"):
        path.touch()
    (old / "inner").mkdir(parents=True)
    os.utime(old, (1e9, 1e9))
    run([take("b.wav")], out)
    assert set(out.glob(".part-*")) == kept


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe as a wrong argument")
def test_output_that_nobody_reads_gives_no_traceback(out):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-c", SLOW_COMMAND, out]
    ended = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (ended.returncode, ended.stderr) == (1, b"")
