"""One file a scheme: its fields, how it assembles its parts, and its model for the designer."""
