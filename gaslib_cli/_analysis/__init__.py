"""Plain functions over records. Nothing here imports click or rich."""
