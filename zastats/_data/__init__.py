"""From what users pass to a sample, and to the rows that follow it. It knows no likelihood."""
