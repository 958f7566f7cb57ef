"""Reading names and numbers as people type them, and writing them as people read them."""
