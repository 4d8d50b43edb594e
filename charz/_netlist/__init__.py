"""Renders a template or reads a file into one flat circuit."""
