"""What X means; patch grids and blending; the similar-patch search; tiles."""
