"""Finds or installs a PDK, and resolves its library to the cards that a circuit uses."""
