"""The versioned tables: all that a system model ever sees of a circuit."""
