"""Levelling and GNSS networks, and the sparse solver that they share."""
