"""The soft MIMO detector."""
