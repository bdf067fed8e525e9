"""The LDPC and PAS schemes, which decode from one logit a bit: their chain and their models."""
