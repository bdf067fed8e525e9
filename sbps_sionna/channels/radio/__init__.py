"""MIMO and OFDM channels: 3GPP's fading, precoding, and a receiver's estimate from pilots."""
