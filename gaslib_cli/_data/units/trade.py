"""Cubic metres as the gas trade writes them.

In the trade, Mm3 is a million (or a thousand) cubic metres and nm3 a normal one. In SI, and so in
pint, they are a cubic megametre and a cubic nanometre.
"""

import re

from ..._errors import quoted
from ..format.quantities import VOLUME, Quantity

_CUBED = (
    r"(?:\s*(?:\*\*|\^)\s*-?3|-?3|\N{SUPERSCRIPT MINUS}?\N{SUPERSCRIPT THREE}|_cubed?|\s+cubed)"
)
_PREFIXED = (
    rf"(?<![^\W\d_])([^\W\d_]{{1,5}}?)(?:m|ft){_CUBED}|cubic[ _]([^\W\d_]{{1,2}})(?:m|ft)(?![a-z])"
)
_ABBREVIATED = r"(?i)(?<![a-z])(?:[kmbt]{1,2}s?c[mf]|sc[mf])[dhya]?(?![a-z])"
#: Prefixes that everybody cubes: a dm3 is a litre, and a dam3 is 1000 m3.
_CUBED_BY_ALL = ("c", "d", "da", "h")
_WORDS = {"thousand": 3, "million": 6, "billion": 9}
_MULTIPLE = (
    rf"(?:1(0+)|(?:1?[eE]\+?|10\^|10\*\*)0?(\d\d?)|({'|'.join(_WORDS)}))[ _*]?(?=N?m{_CUBED})"
)
_ADVICE = (
    "for millions of m3 a day write 1e6m3/d, for billions a year 1e9m3/a, and for normal m3 Nm3"
)


def plain_spelling(name: str) -> tuple[int, str]:
    """A factor and a name for pint: `1e6Nm3/d` is a million times `m3/d`."""
    name = re.sub(r"^bcm(?=/|_per_)", "1e9m3", name)
    exponent = 0
    if found := re.match(_MULTIPLE, name):
        zeros, digits, word = found.groups()
        exponent = len(zeros) if zeros else int(digits) if digits else _WORDS[word]
        name = name[found.end() :]
    name = re.sub(rf"(?<![^\W\d_])N(?=m{_CUBED})", "", name)
    return 10**exponent, name.replace("\N{SUPERSCRIPT THREE}", "3")


def ambiguity(name: str, quantity: Quantity) -> str | None:
    """Why `name` may be read in more than one way, if it may."""
    spelling = plain_spelling(name[:200])[1]
    clear = (*_CUBED_BY_ALL, "m") if quantity is VOLUME else _CUBED_BY_ALL
    prefixes = {"".join(found) for found in re.findall(_PREFIXED, spelling)}.difference(clear)
    if any(prefix[-1] in "Ss" for prefix in prefixes):
        cause = "a standard m3 is at 15 or 20 Celsius, and GasLib's normal one at 0"
    elif prefixes or re.search(_ABBREVIATED, spelling):
        cause = "the gas trade and SI read its prefix differently"
    else:
        return None
    return f"unit {quoted(name)} is ambiguous, as {cause}; {_ADVICE}"
