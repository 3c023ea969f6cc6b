"""The summary of a fit: its content, its wording for each kind of model, and its rendering."""
