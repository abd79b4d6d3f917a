"""Dictionary learning: initialisation, online updates, and the handling of tables."""
