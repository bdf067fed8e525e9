"""Distribution matchers: from bits to constrained words, and back."""
