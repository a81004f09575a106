import os
import subprocess
import sys
from pathlib import Path

import pytest

# The package's own command, which lies beside the interpreter.
COMMAND = Path(sys.executable).with_name("firmquote")


def run(*args, cwd=None, program=None, code=0):
    program = program or os.environ.get("FIRMQUOTE", COMMAND)
    done = subprocess.run([program, *map(str, args)], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == code, done.stderr
    return done.stdout if code == 0 else done.stderr


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert "synthetic" in run("demo", folder, program=COMMAND)
    return folder


@pytest.fixture(scope="session")
def store(demo):
    return demo / "store"


@pytest.fixture(scope="session")
def rules(demo):
    return demo / "rules.toml"
