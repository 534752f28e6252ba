"""The other system: reading a running FOLIO or Octavo, and copying its records into the domains."""
