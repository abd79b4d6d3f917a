"""Numerical methods: arrays in, arrays out, with no knowledge of scikit-learn."""
