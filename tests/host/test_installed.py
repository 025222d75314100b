"""Headrace as a user gets it: installed in an empty environment, and run outside the checkout."""

import json
import os
import re
import shutil
import site
import subprocess
import sys
import tomllib
import venv
from importlib.metadata import distribution

import pytest
from packaging.requirements import Requirement

from headrace.describe.examples import example_names
from headrace_sim.virtual import engine
from support.paths import ROOT

pytestmark = pytest.mark.slow

SHIPPED = ["boards", "firmware", "host_tools", "sim", "LICENSE", "README.md", "pyproject.toml"]

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
MOST_BYTES = 130_000_000


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_of_sources(folder):
    folder.mkdir()
    for name in [*SHIPPED, ".gitignore"]:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    return folder


def from_wheel(folder):
    """By way of a source archive, as a release is made."""
    run(sys.executable, "-m", "build", "--no-isolation", cwd=folder)
    return str(next((folder / "dist").glob("*.whl")))


def from_git(folder):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Test"]):
        run("git", *words, cwd=folder)
    return f"git+{folder.as_uri()}"


def libraries(requirements):
    """Those that a plain install brings on this computer, by name."""
    found = {}
    for each in map(Requirement, requirements):
        if not each.marker or each.marker.evaluate({"extra": ""}):
            library = distribution(each.name)
            found |= {library.name: library, **libraries(library.requires or [])}
    return found


def lend(library, packages):
    for top in {file.parts[0] for file in library.files} - {"..", "__pycache__"}:
        (packages / top).symlink_to(library.locate_file(top))


def bytes_on_disk(folder):
    """With each file and folder rounded up to a block of 4 kB."""
    paths = [path for top in folder.iterdir() for path in (top, *top.resolve().rglob("*"))]
    return sum(-(-path.stat().st_size // 4096) * 4096 for path in paths)


def test_every_requirement_names_its_lowest_version():
    """That is the version which `make test-lowest` tries."""
    extras = [each for extra in PROJECT["optional-dependencies"].values() for each in extra]
    assert [each for each in PROJECT["dependencies"] + extras if ">=" not in each] == []


@pytest.mark.parametrize("origin", [from_wheel, from_git])
def test_init_plan_flash_and_status_work_when_installed(origin, tmp_path, monkeypatch):
    """The libraries that Headrace requires, and no others, are lent by the tests' environment."""
    environment = tmp_path / "environment"
    venv.create(environment)
    python, headrace, plan_day = (
        environment / "bin" / n for n in ("python", "headrace", "plan-day")
    )
    [packages] = environment.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])
    sources = copy_of_sources(tmp_path / "sources")
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    run(python, "-m", "pip", "install", *options, origin(sources), cwd=tmp_path)
    shutil.rmtree(sources)
    (packages / "borrowed.pth").unlink()  # it gave pip and the build tools
    for library in libraries(PROJECT["dependencies"]).values():
        lend(library, packages)
    assert MOST_BYTES / 2 < bytes_on_disk(packages) <= MOST_BYTES

    where = "import headrace, headrace_fw, headrace_sim as s; print(headrace, headrace_fw, s)"
    assert run(python, "-c", where, cwd=tmp_path).count(str(packages)) == 3
    assert len(list(packages.glob("headrace/boards/*.toml"))) == len(list(ROOT.glob("boards/*")))
    for name in example_names():
        run(headrace, "init", name, "--example", name, cwd=tmp_path)
        assert json.loads(run(plan_day, "site.toml", "--json", cwd=tmp_path / name))["slots"]

    farm = tmp_path / "farm"
    run(headrace, "init", farm, cwd=tmp_path)
    run(plan_day, "site.toml", "--out", ".", "--report", cwd=farm)
    assert "class TimeCharts" in (farm / "report.html").read_text("utf-8")
    engine.micropython_folder()
    monkeypatch.setenv("PATH", str(engine.node_path().parent), prepend=os.pathsep)
    serve = [headrace, "virtual-board", "site.toml", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(serve, cwd=farm, stdout=subprocess.PIPE, text=True) as board:
        try:
            port = ["--port", re.search(r"socket://\S+", board.stdout.readline())[0]]
            run(headrace, "flash", "site.toml", *port, cwd=farm)
            plan = json.loads(run(plan_day, "site.toml", "--json", *port, cwd=farm))
            status = json.loads(run(headrace, "status", "--json", *port, cwd=farm))
        finally:
            board.terminate()
    assert status["schedule_id"] == plan["schedule_id"]
    assert status["ticks"] > 0
    assert status["ulab"]
