"""Reading a user's TOML file into frozen structs, with every mistake listed at once."""

from headrace.read.toml_keys.document import load_document
from headrace.read.toml_keys.table import Problems, Table

__all__ = ["Problems", "Table", "load_document"]
