"""Bundled studies, published figures and benchmarks."""
