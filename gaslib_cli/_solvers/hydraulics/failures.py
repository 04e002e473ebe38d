"""The ways in which a simulation ends without a state."""

from collections.abc import Sequence

from ..._data.instance.network import Network
from ..._errors import GaslibError


class IllPosed(GaslibError):
    """The settings fix too little or too much."""


class Failure(Exception):
    """The settings are in order, but no state meets them."""

    def __init__(self, reason: str, ids: Sequence[str]) -> None:
        """`ids` are those of the nodes and arcs at fault."""
        super().__init__(reason)
        self.reason = reason
        self.ids = ids


def fixed_twice(network: Network, one: str, other: str) -> IllPosed:
    return IllPosed(
        f"the settings of {one} and {other} fix the same pressure, as no resistance lies between "
        "them; leave one of them out",
        network.file,
    )
