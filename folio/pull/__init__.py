"""Copying one resource, a page at a time, without overwriting what staff have changed here."""
