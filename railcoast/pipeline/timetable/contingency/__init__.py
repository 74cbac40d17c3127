"""Contingency plans for a corridor, with the infrastructure that they need and its costs and benefits."""
