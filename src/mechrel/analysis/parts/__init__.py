"""From the mesh section to the part that is solved."""
