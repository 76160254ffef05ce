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

from musician_studio.cli.batch import add_common_arguments, run_each
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import atomic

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
