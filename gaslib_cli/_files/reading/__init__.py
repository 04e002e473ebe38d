"""From the bytes of one file, XML or JSON Lines, to records.

Start at `xml_files/xml`.
"""
