"""Cheap models of the links, from which the designer takes its candidates."""
