"""No edit in place makes an instance worse: validate runs on it before and after."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from copy import copy

from ..._data.records import Record
from ..._data.records.rules import ERROR, NOTE
from ..._errors import GaslibError, SeveralErrors, counted
from ..._files.inputs.batch import Batch
from ..._files.inputs.source import Source
from ..._files.writing.edited_file import EditReport
from ..._tools.rules.registry import CATEGORY
from ..loading.library import Library
from ..work import Work
from .across import is_marker
from .validator import Validator

_MOST_SHOWN = 20
#: No error in another file can follow from these fields of a net.
_ONLY_OF_THE_NET = {"length", "diameter", "roughness", "heatTransferCoefficient", "height", "path"}
_ONLY_OF_THE_NET |= {"x", "y", "geoWGS84Long", "geoWGS84Lat", "alias", "comments", "documentation"}


def require_no_worse(
    work: Work,
    edited: Mapping[str, tuple[Source, EditReport]],
    contents: Mapping[str, str],
    inputs: Sequence[Source] = (),
) -> None:
    """Raise GaslibError for new faults. `edited` and `contents` are by the name of the file.

    `contents` has the paths of their new bytes, and `inputs` are the files that were named.
    """
    old = [source for source, _ in edited.values()]
    reaching = [
        source
        for source, report in edited.values()
        if report.counts.keys() - {"changed"} or report.fields - _ONLY_OF_THE_NET
    ]
    # A scenario is checked against its net, and a net against what depends on it.
    named = [each for each in inputs if reaching or each.doc == "net"]
    others = [
        each for each in (*named, *work.inputs.dependents(reaching)) if each.name not in edited
    ]
    new = [_with_content(source, contents[source.name]) for source in old]
    after = _faults(work, [*new, *others])
    if not after:
        return
    renamed = {new: old for _, report in edited.values() for new, old in report.renamed.items()}
    known = Counter((f["file"], f["code"], f["id"]) for f in _faults(work, [*old, *others]))
    errors = []
    for finding in after:
        key = finding["file"], finding["code"], renamed.get(finding["id"], finding["id"])
        known[key] -= 1
        if known[key] < 0:
            cause = f"[{finding['code']}] {finding['message']}"
            errors.append(GaslibError(cause, finding["file"], finding["line"]))
    if errors:
        cause = (
            f"the edit would bring {counted(len(errors), 'new fault')}, so no file was changed; "
            "for a change in several steps, give --no-check"
        )
        raise SeveralErrors([*errors[:_MOST_SHOWN], GaslibError(cause)])


def _with_content(source: Source, path: str) -> Source:
    changed = copy(source)
    changed.path = path
    return changed


def _faults(work: Work, sources: Sequence[Source]) -> list[Record]:
    """The errors, and all that the schemas would reject."""
    options = work.inputs.options
    library = Library(work.inputs, Batch(sources, options), searches_disk=True, is_quiet=True)
    validator = Validator(options, library)

    def job(source: Source) -> Iterator[Record]:
        for finding in validator.findings(source):
            if isinstance(finding, GaslibError):
                place = {"file": finding.file, "line": finding.line, "id": None}
                yield place | {"code": "not-checked", "message": finding.cause}
            elif not is_marker(finding) and _is_fault(finding):
                yield finding

    return list(work.each(job, library.sources))


def _is_fault(finding: Record) -> bool:
    severity = finding["severity"]
    return severity == ERROR or (severity != NOTE and CATEGORY[finding["code"]] == "structure")
