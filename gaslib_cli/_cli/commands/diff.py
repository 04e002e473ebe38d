import os
import sys
from collections.abc import Iterable
from itertools import chain, islice

import click

from ..._api.comparing import changes, packed
from ..._api.work import Work
from ..._data.records import Record
from ..._data.records.results import RESULT_KINDS
from ..._errors import Excludable, GaslibError, Notice
from ..._files.inputs.source import open_file
from ..._tools.reports.comparison import REL_TOL, Comparison, DiffTolerances, summarise
from ..running import options
from ..running.command import Shared, command
from ..running.run import Run


@command(
    "diff",
    examples=[
        (
            "A file does not differ from its conversion.",
            "gaslib convert-units --system si demo/demo.net | gaslib diff demo/demo.net -",
        ),
        (
            "Count what differs between two scenarios.",
            "gaslib diff --summary demo/winter.scn demo/summer.scn || echo differ",
        ),
    ],
    fails_if="The inputs differ.",
    memory="It holds all records, compressed to about a tenth, and one pair of documents in full.",
)
@click.argument("paths", nargs=-1, type=options.PATH, metavar="OLD NEW")
@options.tolerances(REL_TOL, "the larger value", "each field's usual unit")
@click.option(
    "--ignore",
    multiple=True,
    metavar="FIELD",
    callback=options.comma_list,
    shell_complete=options.completing(options.field_names),
    help="Leave out a field, a kind or KIND.FIELD; * matches anything. Repeat it, or use commas.",
)
@click.option("--summary", is_flag=True, help="Only count the changes, by kind and field.")
@click.option(
    "--git",
    "for_git",
    is_flag=True,
    help="Work as a diff driver for git: take git's arguments, write text and exit with 0.",
)
@options.report()
@options.tables
@options.common
def diff(
    shared: Shared,
    paths: tuple[str, ...],
    rel_tol: float,
    abs_tol: float,
    ignore: list[str],
    summary: bool,
    for_git: bool,
) -> None:
    """Compare OLD and NEW by meaning: files, streams, directories, archives or states.

    Elements are matched by id. Order, layout, comments, units and rounding make no difference.
    """
    comparison = Comparison(DiffTolerances(rel_tol, abs_tol, ignore))
    if for_git and len(paths) == 1:  # git names an unmerged path, and has nothing to compare
        return
    if len(paths) not in ((7, 9) if for_git else (2,)):
        raise click.UsageError(
            "--git takes git's seven arguments" if for_git else "give OLD and NEW"
        )
    if for_git:
        try:
            _drive_git(shared, paths, comparison, summary)
        except BrokenPipeError:  # git would say that its driver has died
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return
    with Run.reporting(shared._replace(inputs=paths), report_kinds=RESULT_KINDS) as run:
        old, new = (packed(run, run.inputs.batch([path])) for path in paths)
        if not run.outcome.failures:  # what could not be read would show as added or removed
            found = changes(old, new, comparison)
            first = list(islice(found, 1))
            _report(run, chain(first, found), summary)
            run.outcome.check(not first)


def _report(run: Run, found: Iterable[Record], summary: bool) -> None:
    reports = summarise(found) if summary else found
    if run.is_text:
        from ..._showing.terminal.changes import show_changes, show_summary

        (show_summary if summary else show_changes)(run.output.screen(), reports)
    else:
        run.output.write_records(reports)


def _drive_git(
    shared: Shared, given: tuple[str, ...], comparison: Comparison, summary: bool
) -> None:
    """Git gives up on all later files if its driver fails, so no content makes this one fail."""
    from ..._showing.terminal.changes import show_line_diff

    name, old, _, old_mode, new, _, new_mode, new_name = (*given, given[0])[:8]
    sides = [os.path.join(".", path) if path == "-" else path for path in (old, new)]
    shared = shared._replace(inputs=tuple(sides), format_name=shared.format_name or "text")
    with Run.reporting(shared) as run:
        say = run.output.screen().line if run.is_text else run.messages.summary
        if new_name != name:
            say(f"{'copied' if 'copy from' in given[-1] else 'renamed'} {name} -> {new_name}")
        if "." not in (old_mode, new_mode) and old_mode != new_mode:
            say(f"{new_name}: mode {old_mode} -> {new_mode}")
        documents = []
        causes = []
        for label, path in zip(("old", "new"), sides, strict=True):
            try:
                sources = () if path == os.devnull else run.inputs.batch([path])
                documents.append(packed(Work(run.inputs), sources))
            except GaslibError as error:
                place = f", line {error.line}" if error.line else ""
                cause = error.fault if isinstance(error, Excludable) else error.cause
                causes.append(f"{label} version{place}: {cause}")
        if not causes:
            differences = changes(documents[0], documents[1], comparison)
            found = [change | {"file": new_name} for change in differences]
            _report(run, found, summary)
            if not found and _content(sides[0]) != _content(sides[1]):
                say(f"{new_name}: only comments, layout or units have changed")
        elif run.is_text:
            show_line_diff(run.output.screen(), new_name, causes, *map(_content, sides))
        else:
            run.tell(Notice("unread", "; ".join(causes), new_name))


def _content(path: str) -> bytes:
    with open_file(path, path) as file:
        return file.read()
