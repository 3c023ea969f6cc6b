"""Files to frames.

`readers` turns what the user names into `sources`, and `content` reads each of them:

1. `sheets` opens it (`files` unpacks it, `text` splits text) and shows its first rows.
2. `layout` finds the header there, and each column's role, by `names` and `vendors`.
3. `gather` reads those columns in batches, which `filters` narrows, into one `table`.
4. `events` refuses what is no trade. `stamps` and `numbers` convert the cells. `doubts` warns of what looks misread.
"""
