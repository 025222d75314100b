"""Bring the manual's generated sections up to date."""

from support.manual import PAGES
from support.reference import refreshed

for page in PAGES:
    text = page.read_text("utf-8")
    if refreshed(text) != text:
        page.write_text(refreshed(text), "utf-8")
        print(f"Rewrote {page.name}.")
