"""Changed records written into the file that they came from, so that all else stays.

Start at `edited_file`.
"""
