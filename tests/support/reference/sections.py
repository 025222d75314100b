"""A page marks each generated section with a comment before it and one after it."""

import re
from functools import partial

from support.reference.catalogues import alarms_table, examples_table, profiles_text
from support.reference.commands import commands_text
from support.reference.keys import TABLES, keys_table

SECTIONS = {
    "commands": commands_text,
    "alarms": partial(alarms_table, notices=False),
    "notices": partial(alarms_table, notices=True),
    "profiles": profiles_text,
    "examples": examples_table,
    **{f"keys of {table.__name__}": partial(keys_table, table) for table in TABLES},
}
_SECTION = re.compile(r"(<!-- make docs: ([\w ]+) -->\n).*?(<!-- end -->)", re.S)


def sections_in(text):
    return [found[2] for found in _SECTION.finditer(text)]


def refreshed(text):
    return _SECTION.sub(lambda found: f"{found[1]}\n{SECTIONS[found[2]]()}\n\n{found[3]}", text)
