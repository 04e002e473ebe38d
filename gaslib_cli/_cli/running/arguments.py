"""File names that start with a hyphen, as git and pre-commit pass them on."""

import os
import re

_GASLIB_FILE = r"(?is)-.*\.(net|scn|cs|cdf)"
_GIT_MODE = r"\d{6}|\."
#: Git's arguments for a changed file, and for a renamed one; and where its two modes stand.
_GIT_COUNTS, _GIT_MODES = (7, 9), (3, 6)


def with_paths_marked(args: list[str]) -> list[str]:
    if "--" in args:
        return args
    for count in _GIT_COUNTS if "--git" in args else ():
        own, gits = args[:-count], args[-count:]
        if "--git" in own and all(re.fullmatch(_GIT_MODE, gits[place]) for place in _GIT_MODES):
            return [*own, "--", *gits]
    return [f"./{a}" if re.fullmatch(_GASLIB_FILE, a) and os.path.isfile(a) else a for a in args]
