"""An optical fibre with its transmitter and receiver."""
