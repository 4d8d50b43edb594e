"""The SPICE language: statements, expressions and subcircuits. Knows no PDK."""
