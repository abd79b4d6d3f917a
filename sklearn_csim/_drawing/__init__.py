"""What the Display classes put on their axes. Matplotlib is imported late."""
