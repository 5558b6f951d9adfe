"""From layers of a map to the rows of a grid's case. Their libraries are only loaded when a case has a map."""
