"""Findings in the formats that CI systems read."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter
from urllib.parse import quote

import orjson

from .._data.records import Record
from .._data.records.rules import ERROR, NOTE, WARNING
from .._errors import GaslibError, inert, located, printable
from .._files.writing.gaslib_xml import DECLARATION, attribute, escaped
from .._tools.rules.references import NOT_CHECKED
from .._tools.rules.registry import RULES

_GITHUB_LEVELS = {ERROR: "error", WARNING: "warning", NOTE: "notice"}


def github(findings: Sequence[Record], failures: Sequence[GaslibError]) -> bytes:
    """GitHub shows only the first ten of a level, so one of each code comes before all repeats."""
    seen: Counter[str] = Counter()
    ranked = []
    for finding in (*map(_as_finding, failures), *findings):
        ranked.append((min(seen[finding["code"]], 1), finding))
        seen[finding["code"]] += 1
    return "".join(_annotation(f) for _, f in sorted(ranked, key=itemgetter(0))).encode()


def _as_finding(failure: GaslibError) -> Record:
    place = {"file": failure.file, "line": failure.line or 1}
    return {"code": NOT_CHECKED.code, "severity": ERROR, "message": failure.cause, **place}


def _annotation(finding: Record) -> str:
    def data(text: str) -> str:
        return printable(text.replace("%", "%25").replace("\r", "%0D").replace("\n", "%0A"))

    def value(text: str) -> str:
        return data(text).replace(":", "%3A").replace(",", "%2C")

    place = f"file={value(finding['file'])},line={finding['line']}," if finding["file"] else ""
    level = _GITHUB_LEVELS[finding["severity"]]
    return f"::{level} {place}title={finding['code']}::{data(finding['message'])}\n"


def junit(
    command: str,
    files: Iterable[str],
    findings: Sequence[Record],
    failures: Sequence[GaslibError],
    fails: Callable[[Record], bool],
) -> bytes:
    """One test case a file. Findings that do not fail the run are its output."""
    cases: dict[str, tuple[list[Record], list[GaslibError]]] = {file: ([], []) for file in files}
    for finding in findings:
        cases.setdefault(finding["file"], ([], []))[0].append(finding)
    for failure in failures:
        cases.setdefault(failure.file or "gaslib", ([], []))[1].append(failure)
    lines = []
    failed = 0
    broken = 0
    for file, (of_file, errors) in cases.items():
        failing = [finding for finding in of_file if fails(finding)]
        others = [finding for finding in of_file if not fails(finding)]
        lines.append(f'    <testcase classname="gaslib"{attribute("name", printable(file))}>')
        if errors:
            broken += 1
            lines.append(f"      <error{attribute('message', printable(str(errors[0])))}/>")
            others = of_file
        elif failing:
            failed += 1
            summary = attribute("type", failing[0]["code"])
            summary += attribute("message", printable(failing[0]["message"]))
            lines.append(f"      <failure{summary}>{_listing(failing)}</failure>")
        if others:
            lines.append(f"      <system-out>{_listing(others)}</system-out>")
        lines.append("    </testcase>")
    counts = f'name="gaslib {command}" tests="{len(cases)}" failures="{failed}" errors="{broken}"'
    opening = [DECLARATION, f"<testsuites {counts}>", f"  <testsuite {counts}>"]
    return "\n".join([*opening, *lines, "  </testsuite>", "</testsuites>", ""]).encode()


def _listing(findings: Iterable[Record]) -> str:
    return escaped("\n".join(inert(one_line(finding)) for finding in findings))


def one_line(finding: Record) -> str:
    message = f"{finding['severity']} [{finding['code']}] {finding['message']}"
    return printable(located(message, finding["file"], finding["line"]))


def sarif(findings: Sequence[Record], failures: Sequence[GaslibError], version: str) -> bytes:
    rules = [
        {
            "id": rule.code,
            "shortDescription": {"text": _sarif_text(rule.summary)},
            "fullDescription": {"text": _sarif_text(rule.explanation)},
            "help": {"text": _sarif_text(f"{rule.summary} {rule.explanation}")},
            "defaultConfiguration": {"level": rule.severity},
        }
        for rule in RULES.values()
    ]
    indices = {code: index for index, code in enumerate(RULES)}
    results = [
        {
            "ruleId": finding["code"],
            "ruleIndex": indices[finding["code"]],
            "level": finding["severity"],
            "message": {"text": _sarif_text(finding["message"])},
            "locations": [_sarif_location(finding["file"], finding["line"])],
        }
        for finding in (*(_as_finding(failure) for failure in failures if failure.file), *findings)
    ]
    notifications = [{"level": ERROR, "message": {"text": _sarif_text(str(f))}} for f in failures]
    run = {
        "tool": {"driver": {"name": "gaslib", "version": version, "rules": rules}},
        "invocations": [
            {"executionSuccessful": not failures, "toolExecutionNotifications": notifications}
        ],
        "results": results,
    }
    schema = "https://json.schemastore.org/sarif-2.1.0.json"
    log = {"$schema": schema, "version": "2.1.0", "runs": [run]}
    return orjson.dumps(log, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)


def _sarif_text(text: str) -> str:
    """SARIF reads `[text](target)` as a link, and `{0}` as a placeholder."""
    return printable(text).replace("](", "]\\(").replace("{", "{{").replace("}", "}}")


def _sarif_location(file: str, line: int) -> Record:
    uri = f"file://{quote(file)}" if os.path.isabs(file) else quote(os.path.normpath(file))
    place = {"artifactLocation": {"uri": uri}, "region": {"startLine": max(line, 1)}}
    return {"physicalLocation": place}
