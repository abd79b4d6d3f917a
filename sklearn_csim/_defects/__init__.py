"""Find defects: samples that their neighbours predict badly, and dust and lines."""
