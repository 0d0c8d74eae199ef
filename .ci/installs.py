"""Install the project as a user would, into clean environments outside the checkout, and use it there.

The last commit is what is installed. The last three kinds run its tests; arguments after `--` go to pytest.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Later releases warn about names that the lowest Matplotlib uses, and the tests make warnings errors.
WITH_THE_LOWEST = ["pyparsing<3.3"]
# SymPy and mpmath take their integers and fractions from these, wherever they are installed.
BACKENDS = ["gmpy2", "python-flint"]


def run(*command, folder):
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run(command, cwd=folder, env=variables | {"OPENBLAS_NUM_THREADS": "1"}, check=True)


def pip(folder, *arguments):
    run(folder / "venv/bin/pip", "--disable-pip-version-check", *arguments, folder=folder)


def clone(folder):
    run("git", "clone", "--quiet", ROOT, "source", folder=folder)
    return folder / "source"


def lowest_versions(source):
    """Each requirement of the package and of its tests, pinned to its lower bound."""
    project = tomllib.loads((source / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    requirements = project["dependencies"] + [
        each for name in ("plot", "pandas", "dask", "test") for each in extras[name]
    ]
    bounds = (re.match(r"([\w-]+)>=([\d.]+)", each) for each in requirements if not each.startswith("queuealg["))
    return [f"{bound[1]}=={bound[2]}" for bound in bounds]


def use(folder, requirement):
    pip(folder, "install", "--quiet", requirement)
    run(folder / "venv/bin/python", "-W", "error", ROOT / ".ci/first_use.py", folder=folder)


def test(folder, source, pins, options):
    pip(folder, "install", "--quiet", "--editable", f"{source}[test]", *pins)
    pip(folder, "list")
    run(folder / "venv/bin/python", "-m", "pytest", "-q", "-n", "auto", "--dist", "worksteal", *options, folder=source)


def check(kind, folder, options):
    venv.create(folder / "venv", with_pip=True, symlinks=True)
    if kind == "git":
        use(folder, f"git+{ROOT.as_uri()}")
    elif kind == "wheel":
        pip(folder, "wheel", "--quiet", "--no-deps", clone(folder))
        use(folder, *folder.glob("*.whl"))
    else:
        source = clone(folder)
        pins = {"lowest": lowest_versions(source) + WITH_THE_LOWEST, "newest": [], "backends": BACKENDS}
        test(folder, source, pins[kind], options)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["wheel", "git", "lowest", "newest", "backends"])
    parser.add_argument("options", nargs="*", help="for pytest")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="queuealg-") as folder:
        try:
            check(arguments.kind, Path(folder), arguments.options)
        except subprocess.CalledProcessError as failure:
            sys.exit(f"{arguments.kind}: {failure}")
    print(f"{arguments.kind}: passed")


if __name__ == "__main__":
    main()
