"""Saved results.

`saving` lists the content, and `archive` packs it. `loading` goes the other way and trusts nothing: `unpacking` bounds
what is read, `outline` gives the sizes of the data without reading them, and `schema` checks those.
"""
