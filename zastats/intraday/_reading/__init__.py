"""Everything about files: unpacking, layouts, numbers and time stamps."""
