"""LDPC codes: that of 5G NR, and any that a parity-check matrix gives."""
