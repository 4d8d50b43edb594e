"""What each command does, from a design or netlist to the files that it writes."""
