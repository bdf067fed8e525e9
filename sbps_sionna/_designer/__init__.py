"""From an SNR or a rate to a link design, by theory and by simulation."""
