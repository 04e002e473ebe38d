"""Reports as text for people. Loaded only when text is wanted, as rich is slow to import.

Start at `screen`.
"""
