"""Format 1 of the factored form, as docs/files.md defines it. Every later release must read it."""
