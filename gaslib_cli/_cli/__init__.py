"""Options in; text, files and an exit code out. Start at `group`, then read `commands/info`."""

from .group import main

__all__ = ["main"]
