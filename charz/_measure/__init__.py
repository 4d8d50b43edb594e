"""Waveforms in, numbers out. Starts no process."""
