import click

from ..running.command import command
from ..running.options import Choice
from ..running.shells import SCRIPTS


@command(
    "completion",
    examples=[
        (
            "Use it in this bash, or put this line into ~/.bashrc.",
            'eval "$(gaslib completion bash)"',
        ),
        ("For zsh, write it into a directory of $fpath.", "gaslib completion zsh > _gaslib"),
        (
            "For fish, write it into ~/.config/fish/completions.",
            "gaslib completion fish > gaslib.fish",
        ),
    ],
    memory="It needs almost no memory.",
)
@click.argument("shell", type=Choice(list(SCRIPTS)), metavar="SHELL")
def completion(shell: str) -> None:
    """Print the completion script for SHELL: bash, zsh or fish.

    It completes commands, options, files, units, kinds and rule codes.
    """
    click.echo(SCRIPTS[shell], nl=False)
