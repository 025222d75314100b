"""What holds for every test, and for every program that a test starts."""

import gc
import signal

import pytest

from support.services import own_cache


def pytest_collection_finish():
    """The collector need not go through the tests themselves, nor look at every syntax node."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(scope="session", autouse=True)
def no_service_is_contacted(tmp_path_factory):
    """Feeds can reach loopback alone, and keep their replies out of the user's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HEADRACE_OFFLINE", "1")
        for name in ("ENTSOE_TOKEN", "ESKOMSEPUSH_TOKEN", "OPEN_METEO_KEY"):
            patch.delenv(name, raising=False)
        own_cache(patch, tmp_path_factory.mktemp("cache"))
        yield


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_interrupts():
    """A shell starts a background job with Ctrl-C ignored, and its children would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
