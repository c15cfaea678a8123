"""Follows a page of the manual in the current folder, as its reader would.

A block whose first line is a comment with a file's name is saved. `sh` and `python` blocks are run.
A `text` block shows lines of what the block before it printed. Any other block is only read.
"""

import contextlib
import io
import re
import runpy
import shlex
from pathlib import Path

from cosim.cli.main import execute


def blocks(page):
    """The language and the text of each block of code."""
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def run_commands(text):
    for line in text.replace("\\\n", "").splitlines():
        match shlex.split(line, comments=True):
            case ["python", script]:
                runpy.run_path(script, run_name="__main__")
            case ["cosim", *arguments]:
                assert execute(arguments) == 0, line
            case _:
                raise ValueError(f"cannot run {line!r}")


def follow(page):
    """Returns how many blocks were run."""
    ran, printed = 0, ""
    for language, text in blocks(page):
        if named := re.match(r"# (\w+\.\w+)\n", text):
            Path(named[1]).write_text(text, encoding="utf-8")
        elif language in ("sh", "python"):
            with contextlib.redirect_stdout(io.StringIO()) as output:
                run_commands(text) if language == "sh" else exec(text, {})
            ran, printed = ran + 1, output.getvalue()
        elif language == "text":
            lines = [line.split() for line in printed.splitlines()]
            for shown in filter(None, text.splitlines()):
                assert shown.split() in lines, f"{shown!r} is not in:\n{printed}"
    return ran
