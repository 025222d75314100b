"""From a TOML file on disk to its struct."""

import re
import tomllib
from pathlib import Path
from typing import TypeVar

from msgspec import Struct

from headrace.common.errors import InputError
from headrace.common.text import read_text
from headrace.read.toml_keys.walk import Walk

T = TypeVar("T", bound=Struct)

_MOST_LISTED = 30
_WHOLE_NUMBER_LISTS = ("months", "pins")

# What a line that TOML refuses most often has in it, and the mend.
_SLIPS = (
    ("^```", "Remove the lines of backticks: they are not part of the file."),
    ("[\u201c\u201d\u201e\u2018\u2019]", 'Use straight quotes ("), not curly ones.'),
    ("[\u2212\u2013\u2014]", "Use a plain hyphen (-) as the minus sign."),
    ("[\u00a0\u202f\u200b\ufeff]", "The line holds an invisible character: type it again."),
    (r'"[^"]*\\', "Write a path with / or put it in 'single quotes'."),
    (r"=\s*-?\d+,\d+\s*([#,}]|$)|\d,\d+\s*;", "Write decimals with a point, as in 2.5."),
    (r"=\s*-?\.\d", "Put a 0 before the decimal point."),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "Write true or false, in small letters."),
    (r"=\s*-?[\d.]+\s*[A-Za-z%]", "Write the number alone: the key gives its unit."),
    (r"=\s*[A-Za-z]", "Put text in quotes."),
)


def load_document(path: Path, table: type[T]) -> T:
    """Read and check a file. The InputError lists all of its mistakes."""
    text = read_text(path)
    try:
        parsed = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}.{_advice(text, str(error))}") from None
    walk = Walk(path.parent)
    _refuse_decimal_commas(path, text)
    result: T = walk.convert(parsed, table, "")
    problems = walk.problems
    if len(problems) == 1:
        raise InputError(f"{path}: {problems[0]}")
    if problems:
        more = ["..."] * (len(problems) > _MOST_LISTED)
        listed = "".join(f"\n  {each}" for each in problems[:_MOST_LISTED] + more)
        raise InputError(f"{path} has {len(problems)} mistakes:{listed}")
    return result


def _refuse_decimal_commas(path: Path, text: str) -> None:
    """[0,5, 1,5] is valid TOML for four numbers. Only its spacing shows that two were meant."""
    code = re.sub(r"""#.*|"[^"\n]*"|'[^'\n]*'""", "", text)
    for found in re.finditer(r"\[([-+\d,\s]+)\]", code):
        items = re.split(r",\s+", found[1].strip(", \t\n"))
        pairs = [each for each in items if "," in each]
        if len(items) > 1 and pairs and all(each.count(",") == 1 for each in pairs):
            before = code[: found.start()]
            key = "".join(re.findall(r"(\w+)\s*=", before)[-1:])
            if key not in _WHOLE_NUMBER_LISTS:
                line = before.count("\n") + 1
                raise InputError(
                    f"{path}: line {line}: {key} seems to have decimal commas, and {pairs[0]} "
                    f"would be read as two numbers. Write {pairs[0].replace(',', '.')}, with a "
                    "point. If two numbers are meant, put a space after every comma."
                )


def _advice(text: str, error: str) -> str:
    at = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(at[1]) - 1 if at else -1].strip()
    mend = next((mend for pattern, mend in _SLIPS if re.search(pattern, line)), "")
    printable = "".join(each if each.isprintable() else "?" for each in line[:100])
    return f" {mend}".rstrip() + (f"\n  {printable}" if line else "")
