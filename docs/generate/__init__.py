from pathlib import Path

from gaslib_cli._running.shells import SCRIPTS

from . import manual, reference, schema

ROOT = Path(__file__).parents[2]
_COMPLETIONS = {"bash": "gaslib", "zsh": "_gaslib", "fish": "gaslib.fish"}


def generated_files() -> dict[str, str]:
    """Their text, by their path below the project's root."""
    records = (ROOT / "docs/records.md").read_text(encoding="utf-8")
    return {
        "docs/commands.md": reference.commands_page(),
        "docs/rules.md": reference.rules_page(),
        "gaslib_cli/records.schema.json": schema.records_schema(),
        **{f"completions/{name}": SCRIPTS[shell] for shell, name in _COMPLETIONS.items()},
        **{f"man/{name}": text for name, text in manual.pages(records).items()},
    }
