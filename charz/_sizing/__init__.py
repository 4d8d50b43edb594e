"""Searches a cell's sizes with real simulations."""
