"""The drawing code of the Display classes. Matplotlib is imported on first use."""
