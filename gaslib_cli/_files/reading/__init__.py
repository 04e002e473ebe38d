"""From the bytes of one file, XML or JSON Lines, to records.

Start at `iterparse`, the streaming core, and `xml_reader`, which walks its tree. `shapes`, `forms`
and `blocks` are the fast paths behind them.
"""
