"""``learn_shaping``, written once for both frameworks."""
