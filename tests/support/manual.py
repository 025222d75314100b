"""The manual: its pages, their fenced blocks and headings, and the data files that they name."""

import re
import textwrap

from support.datafiles import moments
from support.paths import DOCS, ROOT

GUIDES = sorted((DOCS / "guides").glob("*.md"))
PAGES = [ROOT / "README.md", *GUIDES, *sorted(DOCS.glob("*.md"))]
# Each file's heading, and its value in the nth hour.
_DATA_FILES = {
    "meter.csv": ("Power (kW)", lambda n: 1 + n % 24 / 12),
    "totals.csv": ("Reading", lambda n: 41_000 + 1.5 * n),
}
_FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.S | re.M)


def blocks(text):
    """The language and the text of each fenced block, those inside lists too."""
    return [(language, textwrap.dedent(body)) for _, language, body in _FENCE.findall(text)]


def prose(text):
    return _FENCE.sub("", text)


def anchors(text):
    """The names that GitHub gives to the headings."""
    found = set()
    for heading in re.findall(r"^#+ +(.*)", prose(text), re.M):
        name = first = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
        repeats = 0
        while name in found:
            repeats += 1
            name = f"{first}-{repeats}"
        found.add(name)
    return found


def write_data_files(folder, text):
    """Those that the text names, for the first half of 2026."""
    for name, (heading, value) in _DATA_FILES.items():
        if name in text:
            rows = [
                f"{t:%Y-%m-%dT%H:%M}Z,{value(n)}" for n, t in enumerate(moments("2026-01-01", 4400))
            ]
            (folder / name).write_text("\n".join([f"Time,{heading}", *rows]))
