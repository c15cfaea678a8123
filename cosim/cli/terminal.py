"""Tables, messages and progress bars. Users' text is printed as it is, never as markup."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

_FIRST_LINE_SECONDS = 2.0


def print_warning(text: str) -> None:
    """Print "warning: `text`" to standard error, for something that may make a result wrong."""
    print(f"warning: {text}", file=sys.stderr)


def print_note(text: str) -> None:
    """Print "note: `text`" to standard error, for a remark such as how an input was read."""
    print(f"note: {text}", file=sys.stderr)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, title: str = "", numbers: bool = False
) -> None:
    """Print a table to standard output. Its text is shown as it is, and never read as markup.

    Args:
        header: The name of each column.
        rows: The cells of each row, as text.
        title: A line to print above the table.
        numbers: Whether to align all columns but the first to the right.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 160
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for position, name in enumerate(header):
        table.add_column(name, justify="right" if numbers and position else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    if title:
        console.print(title, style="bold")
    console.print(table)


@contextmanager
def progress_bar(label: str, *, in_logs: bool = False) -> Iterator[Callable[[int, int], None]]:
    """Show a progress bar during a `with` block, if standard error is a terminal.

    Args:
        label: The text beside the bar.
        in_logs: Whether to print a line now and then if standard error is no terminal. The lines
            come ever more rarely, down to one a minute.

    Yields:
        A function to call with the work done and the work in all. It suits `progress` of `run`.
    """
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if in_logs and not console.is_terminal:
        yield _lines_of_progress(label)
        return
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _lines_of_progress(label: str) -> Callable[[int, int], None]:
    began, due = time.monotonic(), _FIRST_LINE_SECONDS

    def report(done: int, total: int) -> None:
        nonlocal due
        if (seconds := time.monotonic() - began) >= due:
            due = seconds + min(seconds, 60.0)
            share = 100 * done // max(total, 1)
            print(f"{label}: {share} % done after {seconds:.0f} s", file=sys.stderr, flush=True)

    return report
