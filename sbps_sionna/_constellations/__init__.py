"""Points, their probabilities and their labels."""
