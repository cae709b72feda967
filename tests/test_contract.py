"""What has been released is kept for good. contract.json takes additions only."""

import json
from pathlib import Path

import pytest

from tests.surface import KINDS, surface

PINNED = json.loads(Path(__file__).with_name("contract.json").read_text())


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_is_lost_and_nothing_is_added_by_accident(kind):
    assert surface(kind) == PINNED[kind]
