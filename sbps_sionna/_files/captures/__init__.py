"""The arrays of a lab's capture, from its file."""
