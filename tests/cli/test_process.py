"""What only a real process shows: pipes, encodings, terminals and signals."""

import os
import pty
import signal
import subprocess
import sys
import termios

import numpy as np
import pytest

COMMAND = [sys.executable, "-m", "bilinear"]


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_terminal_that_is_not_utf_8(encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([*COMMAND, "show", "bttb(2, 2)"], capture_output=True, env=environment)
    assert (done.returncode, done.stderr) == (0, b"")
    assert "theta 4x9" in done.stdout.decode("ascii")


def test_a_closed_pipe(tmp_path):
    np.save(v := tmp_path / "v.npy", np.arange(1e5))
    command = [*COMMAND, "apply", "diagonal(10**5)", "--params", v, "--vector", v]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"0.0\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_progress_and_ctrl_c_on_a_terminal(tmp_path):
    (output := tmp_path / "y.txt").write_text("earlier")
    (a := tmp_path / "a").write_text("2")
    command = [*COMMAND, "apply", "dense(1)", "--params", a, "--vector", "-", "-o", output]
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"bilinear: reading - [00:0" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(screen, 1000)
        assert process.wait() == 130
    os.close(screen)
    assert b"Traceback" not in shown
    assert output.read_text() == "earlier"
