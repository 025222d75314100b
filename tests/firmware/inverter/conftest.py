from functools import cache

import pytest

from support.inverters import LARGE, SELLING, Desk, farm


@pytest.fixture(scope="session")
def desk_of(tmp_path_factory):
    """A desk for a farm that may sell, and whose level hardly moves."""

    @cache
    def site_of(name, changes):
        return farm(tmp_path_factory.mktemp("farm"), name, SELLING, LARGE, *changes)

    return lambda name, *changes, model=None: Desk(site_of(name, changes), model)
