"""From the value of one cell to its local p-value."""
