"""What completes a definition: the rules that give each function from the others, in the three forms."""
