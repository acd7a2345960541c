"""The outer faces of a mesh: their round shapes, and where they meet."""
