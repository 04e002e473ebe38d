"""What is looked at without the parser: the prolog, and why a text is not well-formed."""

import re
from typing import NamedTuple

from ..._data.format.table import FRAMEWORK_NAMESPACE, NET, XSI_NAMESPACE
from ..._data.records import rules
from ..._data.records.rules import Report, file_defect
from ..._errors import GaslibError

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


# Why a file is not well-formed XML, in plain words.

_CONFLICT = r"(?m)^(<{7}|={7}|>{7}|\|{7})( |\r?$)"
_CONFLICT_CAUSE = "it has the marks of a merge conflict (<<<<<<<); resolve the conflict first"
_CURLY_QUOTE = r"=\s*[\u201c-\u201f\u2018-\u201b\xab\xbb]|=\s*\"[^\"<>]*[\u201c\u201d]"
_AMPERSAND = "a bare & stands here, or an entity that XML does not have; write &amp; for &"
_CUT_OFF = "the file ends too early; it is cut off, or an end tag is missing"
#: By libxml2's name for the error.
_CAUSES = {
    "ERR_ENTITYREF_SEMICOL_MISSING": _AMPERSAND,
    "ERR_UNDECLARED_ENTITY": _AMPERSAND,
    "ERR_ATTRIBUTE_NOT_STARTED": 'the value of an attribute needs quotes, as in value="5"',
    "ERR_ATTRIBUTE_NOT_FINISHED": "the value of an attribute has no closing quote",
    "ERR_ATTRIBUTE_WITHOUT_VALUE": 'an attribute has no value; write it as in unit="km"',
    "ERR_LT_IN_ATTRIBUTE": "a closing quote is missing, or a value has a < that must be &lt;",
    "ERR_SPACE_REQUIRED": "a space or a quote is missing between two attributes",
    "ERR_GT_REQUIRED": "a tag does not end with >",
    "ERR_TAG_NOT_FINISHED": _CUT_OFF,
    "ERR_DOCUMENT_END": "something follows the end of the root element, such as a second file",
    "ERR_HYPHEN_IN_COMMENT": "a comment has two hyphens in a row, which XML forbids",
    "ERR_COMMENT_NOT_FINISHED": "a comment does not end with -->",
    "ERR_NAME_REQUIRED": "a tag is broken or not closed, or text has a < that must be &lt;",
}


def what_it_is(head: bytes) -> str | None:
    """For a file that does not even start like XML."""
    if head.startswith(b"version https://git-lfs"):
        return "this is a Git LFS pointer, and not the file itself; fetch that with git lfs pull"
    return None


def plain_cause(error_type: str, message: str, line: str) -> str:
    """`message` is the parser's, and `line` the text at which it stopped."""
    if re.match(_CONFLICT, line):
        return _CONFLICT_CAUSE
    if re.search(_CURLY_QUOTE, line):
        return 'an attribute has a curly quote, as word processors type them; use the plain "'
    if error_type == "ERR_NAME_REQUIRED" and message.startswith("xmlParseEntityRef"):
        return _AMPERSAND
    if tags := re.match(r"Opening and ending tag mismatch: (\S+) line (\d+) and (\S+)", message):
        return f"<{tags[1]}> of line {tags[2]} is not closed, but </{tags[3]}> follows"
    if twice := re.match(r"Attribute (\S+) redefined", message):
        return f"the attribute {twice[1]} is there twice"
    return _CAUSES.get(error_type, message)
