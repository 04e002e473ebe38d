"""What stands before and in the root tag, looked at before the parser sees it."""

import re
from typing import NamedTuple

from ...._data.format.table import FRAMEWORK_NAMESPACE, NET, XSI_NAMESPACE
from ...._data.records import rules
from ...._data.records.defects import Report, file_defect
from ...._errors import GaslibError

_MARKUP = re.compile(rb"<(?:(!--)|(\?)|(!DOCTYPE)\s+|(?=[^\s<>!?/]))")
_NAME = re.compile(rb"[^\s<>/\[]+(?=[\s<>/\[])")
_USUAL_PREFIXES = {"framework": FRAMEWORK_NAMESPACE, "gas": NET.namespace, "xsi": XSI_NAMESPACE}


class Root(NamedTuple):
    #: Without a prefix.
    name: str
    #: The offset just after the name.
    end: int
    #: Whether the name comes from a DOCTYPE that says more than the name.
    has_dtd: bool = False


def find_root(head: bytes) -> Root | None:
    """The root element, if `head` reaches that far."""
    position = 0
    while markup := _MARKUP.search(head, position):
        comment, instruction, doctype = markup.groups()
        if comment or instruction:
            position = head.find(b"-->" if comment else b"?>", markup.end())
            if position < 0:
                return None
            continue
        name = _NAME.match(head, markup.end())
        if not name:
            return None
        position = name.end()
        if not doctype or not head[position : position + 80].lstrip().startswith(b">"):
            local = name.group().rpartition(b":")[2].decode(errors="replace")
            return Root(local, position, bool(doctype))
    return None


def prepare(head: bytes, name: str, report: Report) -> bytes:
    """`head` without the slips that would stop the parser, and with its lines unmoved."""
    root = find_root(head)
    if root and root.has_dtd:
        cause = "has a DTD, which can define entities and is never read; remove the <!DOCTYPE>"
        raise GaslibError(cause, name, head.count(b"\n", 0, root.end) + 1)
    if root:
        head = _declare_prefixes(head, root, name, report)
    declaration = re.match(rb"(\s*)<\?xml\s[^<>]*\?>", head)
    if not declaration:
        return head
    if declaration.group(1):
        cause = "the XML declaration must be at the very start of the file"
        report(file_defect(rules.XML_DECLARATION, name, 1, cause))
    # The text is UTF-8 by now, whatever the declaration says.
    return b"\n" * declaration.group().count(b"\n") + head[declaration.end() :]


def _declare_prefixes(head: bytes, root: Root, name: str, report: Report) -> bytes:
    start = head[: root.end + 4096]
    for prefix, namespace in _USUAL_PREFIXES.items():
        used = b" xsi:" if prefix == "xsi" else f"<{prefix}:".encode()
        if used in start and f"xmlns:{prefix}".encode() not in start:
            line = head.count(b"\n", 0, root.end) + 1
            report(file_defect(rules.NAMESPACE, name, line, f"the prefix {prefix} is not declared"))
            head = head[: root.end] + f' xmlns:{prefix}="{namespace}"'.encode() + head[root.end :]
    return head
