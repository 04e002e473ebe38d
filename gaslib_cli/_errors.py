"""The error and the warning that reach users, and safe wording for them."""

import re
import sys
from collections.abc import Collection, Iterable
from itertools import takewhile
from typing import NamedTuple

# Control characters, and those that reorder or break a line of text.
_UNPRINTABLE = (
    r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_LONGEST_QUOTE = 60
#: How the clause begins that suggests another name. Baselines leave that clause out.
SUGGESTION = "; did you mean"


class GaslibError(Exception):
    """Input that cannot be read or a job that cannot be done: `file:line: cause`."""

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = file
        self.line = line

    def __str__(self) -> str:
        return located(self.cause, self.file, self.line)


class SeveralErrors(GaslibError):
    """All that is wrong with some input. Its cause, file and line are those of the first."""

    def __init__(self, errors: list[GaslibError]) -> None:
        super().__init__(errors[0].cause, errors[0].file, errors[0].line)
        self.errors = errors
        self.args = (errors,)

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))


class Excludable(GaslibError):
    """A file that is not for gaslib, in a directory or an archive."""

    def __init__(self, fault: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(f"{fault}; --exclude leaves it out", file, line)
        self.fault = fault
        self.args = fault, file, line


class NoInput(GaslibError):
    """A stream or file with nothing in it, as a failed command leaves."""


class BadOptions(GaslibError, ValueError):
    """Options that cannot be. Each name in the message stands between backticks."""

    def __init__(self, message: str) -> None:
        super().__init__(message.replace("`", ""))
        self.args = (message,)

    def for_command(self) -> str:
        return re.sub("`(.*?)`", lambda name: f"--{name[1]}".replace("_", "-"), self.args[0])


def require_choice(option: str, value: object, choices: Collection[object]) -> None:
    if value is not None and value not in choices:
        raise BadOptions(f"`{option}` must be one of {', '.join(map(str, choices))}")


class GaslibWarning(UserWarning):
    """Input that is off-spec, but whose meaning is clear."""


#: The topic of a notice that is shown only once in a run, however often it applies.
ONCE = "once"


class Notice(NamedTuple):
    """A warning or a note for stderr. Those of one `topic` are folded when there are many."""

    topic: str
    message: str
    file: str | None = None
    line: int | None = None
    label: str = "warning"

    def __str__(self) -> str:
        return located(f"{self.label}: {self.message}", self.file, self.line)


def located(message: str, file: str | None, line: int | None = None) -> str:
    if file is None:
        return message
    return f"{file}:{line}: {message}" if line else f"{file}: {message}"


def printable(text: str) -> str:
    """`text` on one line, with nothing that a terminal would act on."""
    if text.isprintable():
        return text
    return re.sub(_UNPRINTABLE, lambda match: ascii(match.group())[1:-1], text)


def inert(text: str) -> str:
    """Lines that the log of a CI system cannot take for commands, as GitHub's does with ::error."""
    if "::" not in text and "##" not in text:
        return text
    escapes = r"(?:\x1b\[[\d;]*m|[^\S\n])*"
    return re.sub(rf"(?m)^({escapes})::", r"\1\\::", re.sub(r"##(?=\w*\[)", r"#\\#", text))


def quoted(value: object) -> str:
    text = str(value)
    return f"'{text[:_LONGEST_QUOTE]}...'" if len(text) > _LONGEST_QUOTE else f"'{text}'"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(names: Iterable[str], most: int = 4) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def did_you_mean(word: str, candidates: Iterable[str]) -> str:
    """A clause that names the closest candidate, or nothing if none is close."""
    meant = closest(word, candidates)
    return "" if meant is None else f"{SUGGESTION} {quoted(meant)}?"


def closest(word: str, candidates: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    by_folded = {candidate.lower(): candidate for candidate in candidates if candidate != word}
    close = get_close_matches(word.lower()[:200], by_folded, n=1, cutoff=0.7)
    return by_folded[close[0]] if close else None


def reason(error: BaseException) -> str:
    """An operating system's error without the file name that Python adds."""
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


def no_room(error: OSError) -> GaslibError:
    return GaslibError(f"cannot write a temporary file: {reason(error)}; try another TMPDIR")


def shared_prefix(names: Iterable[str]) -> str:
    """The directories that all `names` start with, as they are written."""
    levels = zip(*(name.split("/")[:-1] for name in set(names)), strict=False)
    return "".join(
        f"{level[0]}/" for level in takewhile(lambda level: len(set(level)) == 1, levels)
    )


def display_name(path: str) -> str:
    """`path` as valid Unicode, which JSON demands and file names need not be."""
    if path.isascii():
        return path
    raw = path.encode(sys.getfilesystemencoding(), "surrogateescape")
    return raw.decode("utf-8", "backslashreplace")


def missing_extra(what: str, package: str, extra: str) -> GaslibError:
    return GaslibError(f"{what} needs {package}; install gaslib-cli[{extra}], the {extra} extra")
