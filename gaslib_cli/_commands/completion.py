import click

from .._running.command import command
from .._running.options import Choice
from .._running.shells import SCRIPTS


@command(
    "completion",
    examples=[
        ("For this bash session, or in ~/.bashrc.", 'eval "$(gaslib completion bash)"'),
        ("For zsh, into a directory of $fpath.", "gaslib completion zsh > _gaslib"),
        ("For fish, into ~/.config/fish/completions.", "gaslib completion fish > gaslib.fish"),
    ],
    memory="Negligible.",
)
@click.argument("shell", type=Choice(list(SCRIPTS)), metavar="SHELL")
def completion(shell: str) -> None:
    """Print the completion script for SHELL: bash, zsh or fish.

    It completes commands, options, files, units, kinds and rule codes.
    """
    click.echo(SCRIPTS[shell], nl=False)
