"""The generated sections of the manual are all there, and say what the code says."""

from typing import get_args

import pytest
from msgspec import Struct

from headrace.read.toml_keys.table import keys_of
from support.manual import PAGES
from support.reference import SECTIONS, refreshed, sections_in
from support.reference.keys import SUBTABLES


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_is_up_to_date(page):
    text = page.read_text("utf-8")
    assert refreshed(text) == text, "run: make docs"


def test_each_section_stands_once():
    found = [name for page in PAGES for name in sections_in(page.read_text("utf-8"))]
    assert sorted(found) == sorted(SECTIONS)


def test_an_outdated_section_is_rewritten_and_the_rest_is_kept():
    text = refreshed("Before\n<!-- make docs: alarms -->\noutdated\n<!-- end -->\nAfter")
    assert (text[:6], text[-5:], "outdated" in text) == ("Before", "After", False)
    assert "| `back_feed` | Power was flowing out" in text


@pytest.mark.parametrize("table", SUBTABLES)
def test_only_tables_are_left_out_of_a_table_of_keys(table):
    for key in list(keys_of(table).values())[SUBTABLES[table] :]:
        first = (get_args(key.hint) or [key.hint])[0]
        assert issubclass((get_args(first) or [first])[0], Struct), key.field
