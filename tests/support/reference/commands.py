"""Every command with its arguments, from its --help."""

import argparse
from importlib import import_module

from headrace.cli import COMMANDS
from support.reference.markdown import sentence, table_of


def _module(command):
    return import_module("headrace.commands." + command.replace("-", "_"))


def arguments_of(command):
    parser = argparse.ArgumentParser(add_help=False)
    _module(command).add_arguments(parser)
    return parser._actions


def _spelt(argument):
    value = "" if argument.nargs == 0 else argument.metavar or argument.dest.upper()
    if argument.choices and not argument.metavar:
        value = "\\|".join(argument.choices)
    value = f"[{value}]" if argument.nargs == "?" else value
    return (
        ", ".join(f"`{flag} {value}".strip() + "`" for flag in argument.option_strings)
        or f"`{value}`"
    )


def _section(command):
    parts = [f"## `{command}`"]
    for paragraph in _module(command).__doc__.strip().split("\n\n"):
        lead, _, listed = paragraph.partition(":\n  ")
        listed = listed.replace("\n  ", "\n")
        parts.append(f"{sentence(lead)}:\n\n```text\n{listed}\n```" if listed else sentence(lead))
    rows = [(_spelt(each), sentence(each.help % vars(each))) for each in arguments_of(command)]
    parts.insert(-1, table_of(("Argument", "Meaning"), rows))  # ahead of the examples
    return "\n\n".join(parts)


def commands_text():
    rows = [(f"[`{name}`](#{name})", sentence(summary)) for name, summary in COMMANDS.items()]
    return "\n\n".join([table_of(("Command", "Use it to"), rows), *map(_section, COMMANDS)])
