"""The file of --resume: the verdicts of earlier runs, to which each new one is added at once.

It holds what solve writes: each verdict, followed by its state if that was asked for. When a run
ends, the verdicts that newer ones have replaced are taken out.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO

import orjson

from ..._data.records import Record
from ..._data.records.results import FEASIBLE, STATE_KINDS, STATUSES, UNDECIDED
from ..._errors import GaslibError, Notice, reason
from ..._files.writing.json_lines import json_line
from ..._files.writing.sinks import StagedFile, naming

_RECORD_STARTS = [b'{"kind":"%s"' % kind for kind in (b"verdict", b"state", b"machine")]


@dataclass
class _Kept:
    """A verdict, and where it and its state are in the file."""

    verdict: Record
    start: int
    state_start: int
    end: int
    #: The number of its `state` records.
    size: int = 0
    #: Whether this run has written it or taken it over.
    is_current: bool = False

    @property
    def question(self) -> str:
        objective = self.verdict.get("objective") or {}
        asked = [self.verdict.get(key) for key in ("file", "scenario", "model")]
        return repr([*asked, objective.get("name")])


class Journal:
    def __init__(self, path: str, warn: Callable[[Notice], None], *, is_dry: bool) -> None:
        self._path = path
        self._warn = warn
        self._is_dry = is_dry
        self._kept: list[_Kept] = []
        self._by_digest: dict[str, _Kept] = {}
        self._end = 0
        self._file: IO[bytes] | None = None
        try:
            with open(path, "rb") as file:
                self._index(file)
        except FileNotFoundError:
            pass
        except OSError as error:
            raise GaslibError(f"cannot read: {reason(error)}", path) from None

    def _index(self, file: IO[bytes]) -> None:
        has_verdict = False
        for number, line in enumerate(file, 1):
            is_cut_off = not line.endswith(b"\n") and _starts_like_a_record(line)
            try:
                record = orjson.loads(line)
            except orjson.JSONDecodeError:
                if is_cut_off:  # by whatever ended the last run
                    return
                # In joined shards, the next one goes on in the same line.
                if _starts_like_a_record(line[: line.find(b'{"kind"', 1)] or line):
                    cause = "this line is cut off, and is skipped"
                    self._warn(Notice("cut off", cause, self._path, number))
                    self._end += len(line)
                    has_verdict = True
                    continue
                record = None
            kind = record.get("kind") if isinstance(record, dict) else None
            is_verdict = kind == "verdict" and record.get("status") in STATUSES
            has_verdict |= is_verdict
            if not (is_verdict or kind == "error" or (kind in STATE_KINDS and has_verdict)):
                raise GaslibError("--resume takes only what solve has written", self._path, number)
            if is_cut_off:
                return
            start = self._end
            self._end += len(line)
            if is_verdict:
                self._remember(_Kept(record, start, self._end, self._end))
            elif kind != "error" and self._kept and self._kept[-1].end == start:
                self._kept[-1].end = self._end
                self._kept[-1].size += kind == "state"

    def _remember(self, kept: _Kept) -> None:
        self._kept.append(kept)
        self._by_digest[str(kept.verdict.get("digest", kept.start))] = kept

    def find(self, digest: str, seconds: float, state_size: int) -> tuple[Record, bytes] | None:
        """None also if more time may improve it, or if it lacks the state that is wanted."""
        kept = self._by_digest.get(digest)
        if kept is None:
            return None
        verdict = kept.verdict
        if verdict.get("timeLimit", 0 if verdict["status"] == UNDECIDED else seconds) < seconds:
            return None
        has_state = verdict["status"] == FEASIBLE or (verdict.get("objective") or {}).get("value")
        if state_size and has_state and kept.size != state_size:
            return None
        kept.is_current = True
        return verdict, self._read(kept.state_start, kept.end) if state_size else b""

    def _read(self, start: int, end: int) -> bytes:
        with open(self._path, "rb") as file:
            return os.pread(file.fileno(), end - start, start)

    def add(self, verdict: Record, state: bytes) -> None:
        if self._is_dry:
            return
        line = json_line(verdict)
        with naming(self._path):
            if self._file is None:
                self._file = open(self._path, "ab")  # noqa: SIM115 (closed by `close`)
                self._file.truncate(self._end)
            self._file.write(line + state)
            self._file.flush()
        start = self._end
        self._end += len(line) + len(state)
        size = state.count(b'{"kind":"state"')
        self._remember(_Kept(verdict, start, start + len(line), self._end, size, is_current=True))

    def close(self) -> None:
        if self._file:
            self._file.close()
        distinct = list(self._by_digest.values())
        latest = {
            kept.question: kept for kept in sorted(distinct, key=lambda k: (k.is_current, k.start))
        }
        wanted = [kept for kept in distinct if kept.is_current or latest[kept.question] is kept]
        if self._is_dry or len(wanted) == len(self._kept):
            return
        rewritten = StagedFile(self._path)
        try:
            for kept in sorted(wanted, key=lambda each: each.start):
                rewritten.write(self._read(kept.start, kept.end))
            rewritten.close()
            rewritten.commit()
        finally:
            rewritten.discard()


def _starts_like_a_record(line: bytes) -> bool:
    return any(line[: len(start)] == start[: len(line)] for start in _RECORD_STARTS)
