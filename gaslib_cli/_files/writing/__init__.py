"""From records to other file formats.

Start at `gaslib_xml`.
"""
