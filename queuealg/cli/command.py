"""Arguments in, a report or one line of error out."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import resources

from queuealg import __version__
from queuealg.cli import size
from queuealg.cli.model_file import model_from_bytes, read_model
from queuealg.errors import QueueAlgError
from queuealg.report.documents import document
from queuealg.report.summary import Summary


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="queuealg", description="Exact queueing analysis.")
    parser.add_argument("--version", action="version", version=f"queuealg {__version__}")
    about = "print the moments, percentiles and tails of a model's results, with a queue's load or a network's audit"
    commands = parser.add_subparsers(dest="command", required=True)
    solve = commands.add_parser("solve", help=about, description=about)
    solve.add_argument("file", nargs="?", metavar="MODEL.toml", help="a model file; with none, an example is solved")
    formats = "latex gives a standalone document, with the transforms"
    solve.add_argument("--format", choices=["text", "json", "latex"], default="text", help=formats)
    about = "fit a source to a trace, and print the fewest servers that meet a delay target, by the model and by replay"
    size.add_arguments(commands.add_parser("size", help=about, description=about))
    return parser


def _solved(options: argparse.Namespace) -> str:
    if options.file is None:
        model = model_from_bytes(resources.files(__package__).joinpath("example.toml").read_bytes())
    else:
        model = read_model(options.file)
    if options.format == "latex":
        return document(model).latex().rstrip()
    return Summary(model).as_json() if options.format == "json" else Summary(model).as_text()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. The status is 1 if the model or trace is refused, and 2 if the arguments are."""
    options = _parser().parse_args(arguments)
    try:
        print(size.size_report(options) if options.command == "size" else _solved(options), flush=True)
    except QueueAlgError as error:
        where = "" if options.file is None else f"{options.file}: "
        print(" ".join(f"queuealg: {where}{error}".splitlines()), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # Python flushes once more at exit, which would report the closed pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0
