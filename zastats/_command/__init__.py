"""The command ``zastats``: its arguments, and what it does with a file."""
