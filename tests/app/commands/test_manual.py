"""The examples in docs/command-line.md run as printed."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from app.cli import main

PAGE = (Path(__file__).parents[3] / "docs" / "command-line.md").read_text(encoding="utf-8")


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.parametrize("line", "".join(examples("sh")).splitlines())
def test_each_command_runs(write_record, line):
    write_record("rest")
    assert main(shlex.split(line)[1:]) == 0


def test_the_python_example_runs_outside_the_checkout_without_qt(write_record):
    write_record("rest")
    script = "".join(examples("python")) + "import sys; assert 'PyQt6' not in sys.modules"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout.split()[0]) >= 15
