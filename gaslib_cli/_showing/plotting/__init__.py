"""Pictures. Importing a module here needs the plot extra: matplotlib, and Bokeh for HTML.

Start at `net_picture`.
"""
