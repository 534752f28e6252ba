"""Instants, days and JSON, as every part of Octavo reads and writes them."""
