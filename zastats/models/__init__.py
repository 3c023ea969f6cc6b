"""The public model classes, each picking its parts; simulation from parameters alone; and saved files."""
