"""Error-correcting codes: their descriptions, and compiled encoders and decoders."""
