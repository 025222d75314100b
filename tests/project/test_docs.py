"""The manual is true: its commands and site files run, and its links lead somewhere."""

import re
import shlex
import subprocess
import tomllib
from pathlib import Path

import pytest

from support.manual import GUIDES, PAGES, anchors, blocks, prose, write_data_files
from support.paths import ROOT
from support.plans import write_farm
from support.terminal import Terminal

pytestmark = pytest.mark.slow

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)

# These would run the tests again or need the network, so make is only asked whether it knows them.
NOT_RUN = ("make demo", "make test")


def run_shell_block(block, terminal):
    for line in block.replace("\\\n", "").splitlines():
        words = shlex.split(line, comments=True)
        if shlex.join(words) in NOT_RUN:
            subprocess.run(["make", "-n", *words[1:]], cwd=ROOT, check=True, capture_output=True)
        elif words:
            terminal.type(line)


def run_toml_block(block, terminal):
    """A site becomes the site.toml of the lines that follow. A tariff is given a site."""
    tables = tomllib.loads(block)
    if "season" in tables:
        Path("tariff.toml").write_text(block, "utf-8")
        write_farm(Path(), grid={"buy_price": None, "tariff": "tariff.toml"})
    else:
        Path("site.toml").write_text(block, "utf-8")
    terminal.type("plan-day site.toml --start 2026-06-01 --json")
    if "economics" in tables:
        terminal.type("headrace size site.toml --no-confirm --json")


def run_page(text):
    """In the current folder, in the order of the page."""
    write_data_files(Path(), text)
    names = {"__name__": "__main__"}
    with Terminal() as terminal:
        for language, block in blocks(text):
            assert language in ("sh", "toml", "python", "text"), (
                f"nothing would run this block:\n{block}"
            )
            if language == "sh":
                run_shell_block(block, terminal)
            elif language == "toml":
                run_toml_block(block, terminal)
            elif language == "python":
                exec(compile(block, "the manual", "exec"), names)


def broken_links(page, text):
    broken = []
    for link in re.findall(r"\]\(([^)\s]+)\)", prose(text)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not re.match("https?:", link) and not (
            target.exists() and (not anchor or anchor in anchors(target.read_text("utf-8")))
        ):
            broken.append(link)
    return broken


@each_page
def test_its_commands_and_site_files_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    assert 2 * len(blocks(text)) == text.count("```"), "a fence was not understood"
    run_page(text)


@each_page
def test_its_links_and_paths_lead_somewhere(page):
    text = page.read_text("utf-8")
    assert broken_links(page, text) == []
    paths = re.findall(r"`((?:bench|boards|firmware|host_tools|sim|tests)/[\w./-]*)`", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page():
    readme, *pages = PAGES
    links = [f"({page.relative_to(ROOT).as_posix()})" for page in pages]
    assert [link for link in links if link not in readme.read_text("utf-8")] == []


def test_the_guides_can_be_read_in_an_evening():
    assert sum(len(page.read_text("utf-8").split()) for page in GUIDES) <= 10_000


def test_each_line_that_is_not_run_is_still_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [line for line in NOT_RUN if line not in manual] == []


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("```sh\nheadrace init farm --exemplar sizing\n```", "exit status 2"),
        ("1. Then\n\n   ```sh\n   plan-day nowhere.toml\n   ```", "exit status 2"),
        ('```toml\ntimezone = "UTC"\n[load]\npower = 1\n```', "exit status 2"),
        ("```sh\nmake believe\n```", "do not know how to run"),
        ("```python\nassert 1 > 2, 'untrue'\n```", "untrue"),
        ("```bash\nheadrace init farm\n```", "nothing would run"),
    ],
)
def test_a_wrong_page_fails(text, told, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises((AssertionError, pytest.fail.Exception), match=told):
        run_page(text)


def test_a_wrong_link_is_found():
    text = "[a](docs/safety.md#readings) [b](docs/safety.md#alarm) [c](docs/none.md) [d](#none)"
    assert broken_links(PAGES[0], text) == ["docs/safety.md#alarm", "docs/none.md", "#none"]
