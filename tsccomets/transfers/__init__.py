"""Impulsive transfers between periodic orbits, after Howell and Campbell (1999)."""

from tsccomets.transfers._hodograph import hodograph_transfers
from tsccomets.transfers._manifold import manifold_transfer
from tsccomets.transfers._transfer import Transfer

__all__ = ["Transfer", "hodograph_transfers", "manifold_transfer"]
