"""What the sparse coder and the dictionary learner share: reading and coding rows."""
