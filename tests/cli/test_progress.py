import os
import pty
import subprocess
import sys
from contextlib import suppress

from tests.commands import edit, example


def test_a_terminal_gets_a_live_table_in_which_ids_are_not_markup(tmp_path, out):
    problem = example("town", tmp_path / "town", "--pipes", 100)
    edit(problem.parent / "network.inp", "R1\t", "R[/bold]\t")
    screen, terminal = pty.openpty()
    options = ["--out", out, "--method", "multistage", "--de", "N=2000,budget=1000000000", "--workers", "1"]
    command = [sys.executable, "-m", "mainsize", "optimize", problem, *options]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "TTY_INTERACTIVE": "1"}
    shown, stopped = b"", False
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as process:
        os.close(terminal)
        with suppress(OSError):  # Linux's word for the end of a terminal's output
            while chunk := os.read(screen, 4096):
                shown += chunk
                if b"subnetwork R[/bold]" in shown and not stopped:
                    process.terminate()
                    stopped = True
        summary = process.stdout.read()
    os.close(screen)
    assert stopped, shown
    assert process.returncode == 0
    assert b"\x1b[" in shown
    assert summary.startswith(b"Feasible design")
    assert b"\x1b[" not in summary
