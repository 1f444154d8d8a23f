import inspect
from pathlib import Path

from tsccomets.tests import public

RECORDED = set((Path(__file__).with_name("data") / "public.txt").read_text().splitlines())


def test_nothing_public_has_gone():
    assert not RECORDED - set(public.lines())


def test_additions_are_deliberate():
    """Record them with ``python -m tsccomets.tests.public``: they are then kept for good."""
    assert not set(public.lines()) - RECORDED


def test_every_public_name_has_an_example():
    lacking = [
        name
        for name, value in public.objects()
        if ">>>" not in inspect.getdoc(value) and name != "cli.main"
    ]
    assert not lacking
