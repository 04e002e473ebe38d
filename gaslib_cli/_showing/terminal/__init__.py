"""Reports as text for people. Start at `screen`, which is loaded late, as rich is slow."""

import os

# The characters that a terminal can show.


def text_encoding(stream: object) -> str:
    """Python takes LC_ALL=C for UTF-8, but a terminal that is set so may show only ASCII."""
    if os.environ.get("LC_ALL") in ("C", "POSIX") and "PYTHONIOENCODING" not in os.environ:
        return "ascii"
    return getattr(stream, "encoding", None) or "utf-8"
