"""The verdicts that earlier runs have reached, in a file that each new one is added to at once."""

import os
from typing import IO

import orjson

from .._errors import GaslibError, reason
from .._records import Record
from .._records.verdicts import FEASIBLE, UNDECIDED
from .._writing.sinks import naming

_RECORD_START = b'{"kind":"'


class Journal:
    """It holds what solve writes: each verdict, followed by its state if that was asked for."""

    def __init__(self, path: str, *, is_dry: bool) -> None:
        self._path, self._is_dry = path, is_dry
        #: By digest: the verdict, where its state starts and ends, and how many lines that has.
        self._entries: dict[str, tuple[Record, list[int]]] = {}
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
        span = [0, 0, 0]
        for number, line in enumerate(file, 1):
            is_cut_off = not line.endswith(b"\n") and line[:9] == _RECORD_START[: len(line)]
            try:
                record = orjson.loads(line)
            except orjson.JSONDecodeError:
                if is_cut_off:  # by whatever ended the last run
                    return
                record = None
            kind = record.get("kind") if isinstance(record, dict) else None
            if kind not in ("verdict", "state", "error"):
                raise GaslibError("--resume takes only what solve has written", self._path, number)
            if is_cut_off:
                return
            self._end += len(line)
            if kind == "verdict":
                span = [self._end, self._end, 0]
                self._entries[str(record.get("digest"))] = record, span
            elif kind == "state" and span[1] + len(line) == self._end:
                span[1:] = self._end, span[2] + 1

    def find(self, digest: str, seconds: float, state_size: int) -> tuple[Record, bytes] | None:
        """Unless more time may decide it, or a state of `state_size` is wanted and lacking."""
        verdict, (start, end, count) = self._entries.get(digest, ({}, [0, 0, 0]))
        if not verdict or (
            verdict["status"] == UNDECIDED and verdict.get("timeLimit", 0) < seconds
        ):
            return None
        if not state_size or verdict["status"] != FEASIBLE:
            return verdict, b""
        with open(self._path, "rb") as file:
            return (
                (verdict, os.pread(file.fileno(), end - start, start))
                if count == state_size
                else None
            )

    def add(self, lines: bytes) -> None:
        if self._is_dry:
            return
        with naming(self._path):
            if self._file is None:
                self._file = open(self._path, "ab")  # noqa: SIM115 (closed by `close`)
                self._file.truncate(self._end)
            self._file.write(lines)
            self._file.flush()

    def close(self) -> None:
        if self._file:
            self._file.close()
