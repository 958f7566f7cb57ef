"""Families of generated problems with exact optima, and the command that scores solvers on them."""
