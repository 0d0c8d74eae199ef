import json

import pytest

from queuealg.cli import main


@pytest.fixture
def strict():
    return lambda text: json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture
def solve(capsys, strict):
    def output(path, form="json"):
        assert main(["solve", str(path), "--format", form]) == 0
        text = capsys.readouterr().out
        return strict(text) if form == "json" else text

    return output
