"""The restoration recipes: they join `_images` and `_solvers` for the estimators."""
