"""Drawing with Matplotlib. Nothing here is loaded until a ``plot`` method is called."""
