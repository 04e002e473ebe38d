"""Comments that say what was changed, and where a new element came from."""

from ..._data.records import Record


def remarked(record: Record, command: str, remark: str) -> Record:
    # Two hyphens in a row cannot stand in an XML comment.
    text = f"gaslib {command}: {remark}".replace("--", "- -").replace("--", "- -")
    return record | {"comments": [*record.get("comments", ()), f" {text} "]}


def remarks_by(record: Record, command: str) -> int:
    return sum(text.startswith(f" gaslib {command}: ") for text in record.get("comments", ()))
