"""A program written against a release keeps working."""

from pathlib import Path

import pytest

from support.interface import facts

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return set(request.param.read_text().splitlines())


def test_everything_released_is_still_there(released):
    kept = {fact for fact in released if not fact.startswith("required ")}
    assert sorted(kept - set(facts())) == []


def test_nothing_released_needs_a_further_argument(released):
    def owner(fact):
        path = fact.removeprefix("required ")
        return (
            f"name {path.partition('(')[0]}" if "(" in path else f"command {path.rsplit(' ', 1)[0]}"
        )

    new = [fact for fact in facts() if fact.startswith("required ") and fact not in released]
    assert [fact for fact in new if owner(fact) in released] == []
