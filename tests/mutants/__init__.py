"""Edits that each take one rule out of the protocol, and the program that applies them."""
