"""The parts of the manual that are written from the code, by `make docs`."""

from support.reference.sections import SECTIONS, refreshed, sections_in

__all__ = ["SECTIONS", "refreshed", "sections_in"]
