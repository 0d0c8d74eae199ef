"""Answers in a form that JSON holds. Run as a module with release 2d2adc9 installed, it wrote `recorded/`."""

import contextlib
import io
import json
import pickle
import shutil
import tempfile
import warnings
import zlib
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import sympy
from matplotlib import pyplot

import queuealg as qa
from queuealg.cli import main
from tests.released import program

RECORDED = Path(__file__).parent / "recorded"
MODEL_FILES = Path(__file__).parents[1] / "cli" / "format_1"
# Values at which each symbolic model is stable. Any other symbol gets one from its name.
POINT = {"lambda": "3/10", "p": "3/10", "mu": "7/10", "n": 3, "c": 4, "s": 2}


def formula(expression):
    """A formula may be rearranged, so it counts by its symbols and its value at a point."""
    point = {
        each: sympy.Rational(POINT.get(each.name, Fraction(10 + zlib.crc32(each.name.encode()) % 80, 100)))
        for each in expression.free_symbols
    }
    value = complex(expression.subs(point).doit().evalf(20))
    return {"symbols": sorted(map(str, point)), "value": [value.real, value.imag]}


def plain(value):
    """With the kind of each number, which is promised too."""
    if isinstance(value, np.ndarray):
        return {"array": plain(value.tolist())}
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, set | frozenset):
        return sorted(map(str, value))
    if isinstance(value, qa.ClosedForm):
        return {"closed form": formula(value.doit())}
    if isinstance(value, sympy.Expr):
        return formula(value)
    if isinstance(value, mpmath.mpf):
        return {"digits": mpmath.nstr(value, 18)}
    if isinstance(value, Fraction):
        return {"fraction": str(value)}
    if isinstance(value, complex):
        return {"complex": [value.real, value.imag]}
    assert value is None or isinstance(value, bool | int | float | str), value
    return value


def workplace(root):
    """An empty folder, beside the files that the program reads."""
    shutil.copytree(MODEL_FILES, root, dirs_exist_ok=True)
    np.savetxt(root / "counts.txt", program.made_up_counts()[:600], fmt="%d")
    (root / "empty").mkdir()
    return root / "empty"


def evaluated(source, **names):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qa.FitWarning)
        return eval(source, program.NAMES | names)


def answers(subject, questions, folder):
    try:
        return {each: plain(evaluated(each, x=subject, folder=folder)) for each in questions}
    finally:
        pyplot.close("all")


def printed(command, folder):
    with contextlib.chdir(folder.parent), contextlib.redirect_stdout(io.StringIO()) as output:
        assert main([*command.split(), "--format", "json"]) == 0
    return json.loads(output.getvalue())


def record(folder):
    def write(name, entries):
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        (RECORDED / name).write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")

    RECORDED.mkdir()
    asked = program.STORED | program.USED
    write("answers.json", {each: answers(evaluated(each), asked[each], folder) for each in asked})
    write("commands.json", {each: printed(each, folder) for each in program.COMMANDS})
    write("pickles.json", {each: pickle.dumps(evaluated(each)).hex() for each in program.STORED})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as root:
        record(workplace(Path(root)))
