"""A list decoder for thousands of paths across several levels, at a cost linear in the list."""
