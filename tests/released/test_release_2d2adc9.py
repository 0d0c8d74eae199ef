"""The two promises: a released program keeps its answers, and what it stored still opens.

Nothing in this folder is edited to make a change pass.
"""

import json
import pickle

import pytest

from tests.released import program
from tests.released.record import RECORDED, answers, evaluated, printed, workplace

ANSWERS, COMMANDS, PICKLES = (
    json.loads((RECORDED / f"{name}.json").read_text(encoding="utf-8")) for name in ("answers", "commands", "pickles")
)
# Text under these keys may be reworded, and the values of the others tell how a solve went.
WORDING = {"model", "evidence", "form", "closed_forms", "warnings", "unknown"}
WORKING = {"route", "residual", "states", "level", "overflow"}


def brief(source):
    return " ".join(source.split())[:60]


def assert_same(found, released, where=(), rel=1e-9):
    """A later release may add keys."""
    assert type(found) is type(released), where
    if isinstance(released, dict):
        assert set(released) <= set(found), where
        for key in released:
            if not (key in WORKING and "diagnostics" in where):
                assert_same(found[key], released[key], (*where, key), rel)
    elif isinstance(released, list):
        assert len(found) == len(released), where
        for k, pair in enumerate(zip(found, released, strict=True)):
            assert_same(*pair, (*where, k), rel)
    elif isinstance(released, float):
        assert found == pytest.approx(released, rel=rel, abs=1e-13), where
    elif not (isinstance(released, str) and WORDING.intersection(where)):
        assert found == released, where


@pytest.fixture
def folder(tmp_path):
    return workplace(tmp_path)


@pytest.mark.parametrize("source", ANSWERS, ids=brief)
def test_program_gives_the_released_answers(source, folder):
    assert_same(answers(evaluated(source), ANSWERS[source], folder), ANSWERS[source])


@pytest.mark.parametrize("source", PICKLES, ids=brief)
def test_released_pickle_opens_whole(source, folder):
    stored = pickle.loads(bytes.fromhex(PICKLES[source]))
    assert stored == evaluated(source) == pickle.loads(pickle.dumps(stored))
    assert_same(answers(stored, ANSWERS[source], folder), ANSWERS[source])


@pytest.mark.parametrize("command", COMMANDS)
def test_command_prints_the_released_json(command, folder):
    # A fit is the end of an iteration, with its parameters rounded to 7 digits.
    assert_same(printed(command, folder), COMMANDS[command], rel=1e-5 if command.startswith("size") else 1e-9)


def test_every_question_has_a_recorded_answer():
    asked = program.STORED | program.USED
    assert {source: list(each) for source, each in ANSWERS.items()} == asked
    assert (list(PICKLES), list(COMMANDS)) == (list(program.STORED), program.COMMANDS)
