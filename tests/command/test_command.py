import os
import pty
import resource
import signal
import subprocess

import pytest
from support.commands import SUNRISE, TTBAR, command_line, run
from support.projects import write_project

import flintibp


@pytest.fixture
def table(tmp_path):
    return tmp_path / "table.m"


def test_solve_reports_masters_and_counts(table):
    done = run("solve", SUNRISE, "-o", table)
    assert dict(flintibp.read_table(table)) == dict(flintibp.solve(SUNRISE))
    assert all(word in done.stdout for word in ("sun[1,1,1,0,0]", "equations", "samples", "primes"))
    assert "eliminating" in done.stderr
    assert "\r" not in done.stderr


def test_the_table_depends_on_neither_seed_nor_workers(table):
    contents = set()
    for number in (1, 2, 5):
        done = run(*TTBAR, "--set", "t=-1/3", "-o", table, "--seed", number, "--workers", number, "--quiet")
        assert done.stdout == done.stderr == ""
        contents.add(table.read_bytes())
    assert len(contents) == 1


def test_masters_only(tmp_path):
    done = run("reduce", write_project(tmp_path), "--targets", tmp_path / "targets", "--masters-only")
    assert done.stdout == "B[1,0]\nB[1,1]\n"


def test_an_amplitude(tmp_path, table):
    write_project(tmp_path, amplitude="2 x B[2,0] + 2 x B[1,0]")
    run("reduce", tmp_path, "--amplitude", tmp_path / "amplitude", "-o", table)
    assert table.read_text() == "{\namplitude[1] -> \n + B[1,0]*(d*x)\n}\n"


def test_a_point_modulo_a_prime(tmp_path, table):
    write_project(tmp_path, targets="B[2,0]")
    run("reduce", tmp_path, "--targets", tmp_path / "targets", "--set", "d=3,s=2", "--prime", 101, "-o", table)
    assert "B[1,0]*(51)" in table.read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.kira"], "cannot read absent.kira"),
        (["bad.kira"], "bad.kira, line 2"),
        ([SUNRISE, "--targets", "far"], "sun[9,9,9,0,0] is not in the system"),
        ([SUNRISE, "--set", "d=0.5"], "floating-point"),
        ([SUNRISE, "--workers", "0"], "workers"),
        ([SUNRISE, "--ordering", "9"], "--ordering"),
        ([SUNRISE, "--targets", "table.m"], "would overwrite an input"),
    ],
)
def test_bad_input_exits_with_two_and_loses_nothing(arguments, message, tmp_path, table):
    (tmp_path / "bad.kira").write_text("F[1]*(1)\nF[2]*(1/0)\n")
    (tmp_path / "far").write_text("sun[9,9,9,0,0]\n")
    table.write_text("earlier")
    assert message in run("solve", *arguments, "-o", "table.m", status=2, cwd=tmp_path).stderr
    assert table.read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 3


def test_a_result_past_the_limit_is_refused_with_its_degrees(table):
    message = run(*TTBAR, "-o", table, "--max-samples", 600, status=1).stderr
    assert "degrees up to" in message
    assert "--set" in message


def test_a_failed_write_leaves_the_old_table(tmp_path, table):
    table.write_text("earlier")

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    assert "cannot write" in run("solve", SUNRISE, "-o", table, status=1, preexec_fn=limit_files).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk():
    assert "No space left" in run("solve", SUNRISE, "-o", "/dev/full", status=1).stderr


def test_a_terminal_gets_one_redrawn_line(table):
    reader, writer = pty.openpty()
    subprocess.run(command_line("solve", SUNRISE, "-o", table), stderr=writer, stdout=subprocess.DEVNULL, check=True)
    shown = os.read(reader, 1 << 16)
    os.close(reader), os.close(writer)
    assert b"\r[" in shown
    assert b"\n" not in shown


@pytest.mark.parametrize("stage", ["generating", "eliminating", "recording"])
def test_ctrl_c_stops_the_run(stage, tmp_path, table):
    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    line = command_line(*TTBAR, "-o", table)
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, preexec_fn=as_in_a_terminal) as process:
        next(line for line in process.stderr if stage in line)
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().endswith("flintibp: error: interrupted\n")
    assert process.returncode == 1
    assert not list(tmp_path.iterdir())
