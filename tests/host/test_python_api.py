"""The page on the Python API is true."""

import re
import subprocess
import sys
from importlib import import_module

from support.manual import blocks
from support.paths import DOCS

PAGE = (DOCS / "python-api.md").read_text("utf-8")
PUBLIC = {
    module: re.findall(r"`(\w+)`", names)
    for module, names in re.findall(r"^\| `(headrace[\w.]+)` \|(.*?)\|", PAGE, re.M)
}


def test_the_example_prints_what_the_page_says(capsys):
    (_, script), (_, printed) = blocks(PAGE)
    exec(script, {})
    assert capsys.readouterr().out == printed
    for module, name in re.findall(r"^from (headrace\S+) import (\w+)", script, re.M):
        assert name in PUBLIC[module]


def test_every_public_name_exists():
    assert len(PUBLIC) > 10
    for module, names in PUBLIC.items():
        for name in names:
            assert callable(getattr(import_module(module), name, None)), f"{module}.{name}"


def test_a_script_that_has_used_highs_with_other_threads_can_still_plan():
    script = """
import highspy
own = highspy.Highs()
own.setOptionValue("threads", 2)
own.minimize(own.addVariable(1, 2))
from headrace.cli import main
from headrace.describe.examples import example_path
import sys, tempfile
with tempfile.TemporaryDirectory() as out:
    sys.exit(main(["plan-day", str(example_path("river-farm")), "--out", out]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
