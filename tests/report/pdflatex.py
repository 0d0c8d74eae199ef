"""What pdflatex has to say against a document."""

import re
import shutil
import subprocess

IS_INSTALLED = shutil.which("pdflatex") is not None


def complaints(path):
    """Errors, overfull lines and pages, and characters that the fonts lack."""
    command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", path.name]
    run = subprocess.run(command, cwd=path.parent, stdin=subprocess.DEVNULL, capture_output=True, timeout=120)
    log = path.with_suffix(".log").read_text(errors="replace")
    found = re.findall(r"^(?:!|Overfull|Missing character|LaTeX Warning: Command).*\n.*", log, re.MULTILINE)
    return found or ([f"status {run.returncode}"] if run.returncode else [])
