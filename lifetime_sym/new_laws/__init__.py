"""The law abstraction, its families and its constructions."""
