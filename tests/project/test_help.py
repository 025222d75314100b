"""Every command's --help explains each argument, and has examples that run."""

import re

import pytest

from headrace.cli import COMMANDS
from support.manual import PAGES, prose, write_data_files
from support.plans import write_hourly
from support.reference.commands import arguments_of
from support.terminal import Terminal

pytestmark = pytest.mark.slow

WEEK_OF_LOAD = '{ file = "load.csv", unit = "kW" }'


def examples_of(*command):
    shown = Terminal().type(" ".join(["headrace", *command, "--help"]))
    found = re.search(r"^examples:\n((?:  .*\n)+)", shown, re.M)
    assert found, "it has no examples"
    return [line.strip() for line in found[1].splitlines()]


def narrow(study):
    """To one candidate and a week's data. The whole search is run with the page on sizing."""
    if study.exists():
        text = re.sub(r"units = \[\d+, (\d+)\]", r"units = \1", study.read_text("utf-8"))
        study.write_text(re.sub(r"(?m)^power_kw = .*", f"power_kw = {WEEK_OF_LOAD}", text), "utf-8")
        write_hourly(study.with_name("load.csv"), [2.5] * 168)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_argument_is_explained(command):
    assert [each.dest for each in arguments_of(command) if not each.help] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_the_examples_run(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = examples_of(command)
    write_data_files(tmp_path, "\n".join(examples))
    assert any(re.match(rf"(headrace )?{command}\b", line) for line in examples)
    with Terminal() as terminal:
        if command != "init":
            terminal.type("headrace init farm")
        if command == "report":
            terminal.type("headrace pull farm/site.toml")
        for line in examples:
            terminal.type(line)
            narrow(tmp_path / "study/site.toml")


def test_the_examples_of_the_front_page_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Terminal() as terminal:
        for line in examples_of():
            terminal.type(line)


def test_the_manual_names_only_flags_that_exist():
    flags = {flag for c in COMMANDS for each in arguments_of(c) for flag in each.option_strings}
    for page in PAGES:
        for code in re.findall(
            r"`((?:headrace |plan-day |--)[^`]*)`", prose(page.read_text("utf-8"))
        ):
            assert set(re.findall(r"--[a-z][\w-]*", code)) <= flags | {"--help", "--version"}, (
                page.name,
                code,
            )
