"""The families that nothing is tuned on. Whoever tunes the method should not read them."""

FAMILIES = ()
