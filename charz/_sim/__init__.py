"""Deck in, waveforms out. Knows no cell."""
