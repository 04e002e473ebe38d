"""Which of the four file types a root element opens, or why it is not GasLib."""

from ...._data.format.grammar import DocumentType
from ...._data.format.table import BY_ROOT, NET
from ...._errors import Excludable, did_you_mean, quoted
from .builder import split_tag
from .tree import Node


def identify(root: Node, file: str, line: int) -> DocumentType:
    name = split_tag(root.tag)[1]
    document = BY_ROOT.get(name)
    if document is None:
        hint = did_you_mean(name, BY_ROOT) or f", not one of {', '.join(BY_ROOT)}"
        raise Excludable(f"not GasLib: the root element is {quoted(name)}{hint}", file, line)
    cause = _other_network(root) if document is NET else None
    if cause:
        raise Excludable(f"not GasLib: {cause}", file, line)
    return document


def _other_network(root: Node) -> str | None:
    """Several formats have the root `network`. Read as GasLib, they would be half read."""

    def holds(*names: str) -> bool:
        return next(root.iter(*(f"{{*}}{name}" for name in names)), None) is not None

    is_versioned = "interfaceVersion" in root.attrib or holds("interfaceVersion")
    if is_versioned or (holds("units") and holds("pressureLimits")):
        return (
            "this <network> is the dialect with interfaceVersion, a units block and "
            "pressureLimits, which is a different format"
        )
    if split_tag(root.tag)[0] != NET.namespace and not holds("information", *NET.kinds):
        return "this <network> has neither GasLib's namespace nor any of its elements"
    return None
