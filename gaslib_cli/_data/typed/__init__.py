"""What people type: one reader for a value, and one for a table.

Options, Python keywords and all tables go through these. A text that can mean two things is never
guessed at. Start at `numbers` and `table`.
"""
