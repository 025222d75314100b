from contextlib import nullcontext

import pytest

from headrace.cli import main
from headrace.commands import commission


@pytest.fixture
def commissioned(monkeypatch, capsys):
    """Runs `headrace commission` on a twin, and returns what it printed as one line."""

    def run(twin, site, *flags, code=0):
        monkeypatch.setattr(commission, "connect", lambda port: nullcontext(twin.link))
        status = main(["commission", str(site.path), "--port", "twin", *flags])
        printed = capsys.readouterr()
        assert status == code, printed
        return " ".join((printed.out + printed.err).split())

    return run
