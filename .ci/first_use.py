"""A new user's first steps, in an environment with no extras. installs.py runs this in a scratch folder."""

import doctest
import importlib
import json
import pkgutil
import re
import subprocess
import sys
from importlib import resources
from pathlib import Path

import numpy as np

import queuealg as qa

README = Path(__file__).resolve().parents[1] / "README.md"


def command(*arguments):
    return subprocess.check_output([Path(sys.executable).with_name("queuealg"), *arguments], text=True)


def assert_asks_for(extra, call):
    try:
        call()
    except qa.QueueAlgError as error:
        assert f"[{extra}]" in str(error), error
    else:
        raise AssertionError(f"this worked without the extra {extra}")


assert Path(qa.__file__).is_relative_to(sys.prefix), qa.__file__
assert resources.files(qa).joinpath("py.typed").is_file()
for module in pkgutil.walk_packages(qa.__path__, "queuealg."):
    if module.name != "queuealg.__main__":
        importlib.import_module(module.name)

assert "delay" in command("solve")
assert command("solve", "--format", "latex").startswith(r"\documentclass")

# At 2.2 arrivals a second two servers are too few, and with three the delays are short.
times = np.random.default_rng(0).exponential(1 / 2.2, 4000).cumsum()
np.savetxt("requests.csv", times, fmt="%.3f", header="time", comments="")
sized = json.loads(command("size", "requests.csv", "--slot", "1s", "--delay", "10", "--format", "json"))
assert sized["model"]["servers"] == sized["replay"]["servers"] == 3, sized

example = re.search(r"```python\n(.*?)```", README.read_text(encoding="utf-8"), re.DOTALL)[1]
outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(example, {}, "README", None, 0))
assert outcome.attempted and not outcome.failed

queue = qa.ConstantServiceQueue(qa.Poisson(1), servers=2)
assert_asks_for("plot", queue.plot)
assert_asks_for("plot", queue.delay.plot)
table = qa.sweep(lambda rate: qa.Poisson(rate), {"rate": [1, 2]}, {"mean": lambda count: count.mean()})
assert_asks_for("pandas", table.to_pandas)
