"""Every stage and table of a link, as test vectors for another implementation."""
