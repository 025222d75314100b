"""Every module of each release can still be imported by its old name."""

from importlib import import_module

import pytest

from headrace.moved import RENAMED, new_name
from support.paths import ROOT

RELEASED = [
    name for path in ROOT.glob("tests/formats/modules-*.txt") for name in path.read_text().split()
]


def test_an_old_name_gives_the_same_module_as_the_new():
    assert len(RELEASED) > 100
    for name in RELEASED:
        assert import_module(name) is import_module(new_name(name) or name)


def test_an_old_name_works_in_each_form_of_import():
    import headrace.planning
    from headrace.link.install import install

    from headrace import accounts

    assert headrace.planning.make_plan.__module__ == "headrace.plan.day.steps"
    assert accounts.__name__ == "headrace.plan.accounts"
    assert install.__module__ == "headrace.send.install"


def test_a_renamed_function_or_class_answers_to_its_old_name():
    old_paths = {import_module(name).__name__: name for name in RELEASED}
    for module, names in RENAMED.items():
        old_module = import_module(old_paths[f"headrace.{module}"])
        for old, new in names.items():
            assert getattr(old_module, old).__name__ == new.rpartition(".")[2]
        assert not hasattr(old_module, "nothing")


def test_a_name_that_never_existed_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("headrace.site.nothing")
