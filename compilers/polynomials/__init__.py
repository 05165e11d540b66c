"""Triples for polynomial products, from which every shift-invariant structure follows."""
