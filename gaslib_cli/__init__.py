"""Read and check GasLib files from Python. These names are the public API; all else is private."""

from ._api import Record, balance, diff, read, stats, validate, value_in
from ._errors import GaslibError, GaslibWarning

__version__ = "0.1.0"
__all__ = [
    "GaslibError",
    "GaslibWarning",
    "Record",
    "balance",
    "diff",
    "read",
    "stats",
    "validate",
    "value_in",
]
