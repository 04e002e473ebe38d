"""Writes every file that is derived from the code. Run it as `make docs`."""

from . import ROOT, generated_files

for name, text in generated_files().items():
    (ROOT / name).write_text(text, encoding="utf-8")
