"""What the image estimators share: reading X, tiles, Dask, patches and validation."""
