"""Writes an annotation's models for other tools."""
