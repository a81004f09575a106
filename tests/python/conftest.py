import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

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


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    found = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not found:
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=True)
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=quiet)


@pytest.fixture
def visit(browser):
    """Opens a page, and afterwards checks that it logged nothing and asked for nothing else."""
    page, seen, wanted = browser.new_page(), [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: seen.append(str(what)))
    page.on("request", lambda request: seen.append(request.url))

    def go(path):
        wanted.append((path / "report.html" if path.is_dir() else path).as_uri())
        page.goto(wanted[-1])
        return page

    yield go
    page.close()
    assert seen == wanted
