import os
from collections.abc import Iterable, Iterator
from typing import Any

import click

from .._analysis.diff import REL_TOL, Comparison, Tolerances
from .._analysis.matching import Packed, compare, match, pack, summarise
from .._records import Record
from .._running import options
from .._running.command import command
from .._running.session import Session


def _sides(paths: tuple[str, ...], for_git: bool) -> tuple[str, ...]:
    if not for_git and len(paths) == 2:
        return paths
    if for_git and len(paths) in (7, 9):
        return paths[1], paths[4]
    raise click.UsageError("--git takes git's seven arguments" if for_git else "give OLD and NEW")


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
    memory="All records, compressed to about a tenth, and one pair of documents in full.",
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
    help="Be a git diff driver: take its arguments, write text, exit 0.",
)
@options.report()
@options.common
def diff(
    paths: tuple[str, ...],
    rel_tol: float,
    abs_tol: float,
    ignore: list[str],
    summary: bool,
    for_git: bool,
    **shared: Any,
) -> None:
    """Compare OLD and NEW by meaning: files, streams, directories or archives.

    Elements are matched by id. Order, layout, comments, units and rounding make no difference.
    """
    if for_git and len(paths) == 1:  # git names an unmerged path, and has nothing to compare
        return
    sides = _sides(paths, for_git)
    comparison = Comparison(Tolerances(rel_tol, abs_tol, ignore))

    def documents(path: str) -> list[Packed]:
        if for_git and path == os.devnull:
            return []
        return list(
            session.run(lambda s: pack(session.records(s), s.relative), session.batch([path]))
        )

    def noting(changes: Iterable[Record]) -> Iterator[Record]:
        for change in changes:
            session.has_check_failed = not for_git
            yield change | {"file": paths[0]} if for_git else change

    with Session(sides, **shared) as session:
        session.format_name = session.format_name or ("text" if for_git else None)
        as_text = session.report_format() == "text"
        old, new = map(documents, sides)
        if session.failures:  # what could not be read would show as added or removed
            return
        changes = noting(c for pair in match(old, new) for c in compare(*pair, comparison))
        reports = summarise(changes) if summary else changes
        if as_text:
            from .._terminal.diff import show_changes, show_summary

            (show_summary if summary else show_changes)(session.screen(), reports)
        else:
            session.write_records(reports)
