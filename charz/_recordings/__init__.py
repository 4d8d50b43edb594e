"""Reads recorded signals."""
