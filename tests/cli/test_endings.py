"""A full disk, a read-only folder, a closed pipe and Ctrl-C end cleanly and lose nothing."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import CONFIGS, HEPBLUE

from hepblue.writers import data

SINGLE_TOP = CONFIGS / "single_top_8tev.yaml"
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux limits and devices")


@pytest.fixture
def earlier(tmp_path):
    """Makes an earlier file, and checks afterwards that it is whole and alone."""
    made = []

    def make(suffix):
        made.append(tmp_path / f"earlier{suffix}")
        made[-1].write_text("earlier")
        return made[-1]

    yield make
    assert sorted(tmp_path.iterdir()) == sorted(made)
    assert all(path.read_text() == "earlier" for path in made)


def run(*words, **options):
    options = {"stdout": subprocess.PIPE} | options
    return subprocess.run(
        [*HEPBLUE, *words], stderr=subprocess.PIPE, text=True, check=False, **options
    )


@pytest.mark.parametrize(
    ("words", "suffix"),
    [
        (["combine", SINGLE_TOP, "-o"], ".json"),
        (["combine", SINGLE_TOP, "-o"], ".root"),
        (["combine", SINGLE_TOP, "-o"], ".pdf"),
        (["convert", SINGLE_TOP], ".xlsx"),
    ],
)
def test_a_disk_that_fills_up(earlier, words, suffix):
    def cap_file_size():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    path = earlier(suffix)
    ended = run(
        *words, path, preexec_fn=cap_file_size, env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    )
    assert (ended.returncode, ended.stdout) == (1, "")
    assert ended.stderr.endswith(f"error: {path}: cannot be written: File too large.\n")
    assert "Traceback" not in ended.stderr


def test_a_full_standard_output():
    with Path("/dev/full").open("w") as full:
        ended = run("combine", SINGLE_TOP, stdout=full)
    assert (ended.returncode, ended.stderr) == (1, "error: output: No space left on device\n")


def test_a_read_only_folder(cli, earlier, monkeypatch):
    path = earlier(".json")
    # Permission bits do not bind the superuser, who may be running the tests.
    monkeypatch.setattr(os, "access", lambda folder, mode: folder != path.parent.resolve())
    ended = cli("combine", SINGLE_TOP, "-o", path)
    assert (ended.status, ended.out) == (1, "")
    assert "is read-only" in ended.err


def test_a_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    ended = run("combine", SINGLE_TOP, stdout=writer)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (1, "")


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_while_the_second_file_is_written(cli, earlier, monkeypatch, sent):
    def interrupted(result):
        signal.raise_signal(sent)

    monkeypatch.setattr(data, "as_yaml", interrupted)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    try:
        ended = cli("combine", SINGLE_TOP, "-o", earlier(".json"), "-o", earlier(".yaml"))
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (ended.status, ended.out, ended.err) == (1, "", "error: interrupted\n")
