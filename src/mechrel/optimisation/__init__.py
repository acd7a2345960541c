"""The search for the best design under targets of reliability. It knows designs only as points of the unit cube."""
