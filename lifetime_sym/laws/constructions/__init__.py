"""Laws made from other laws or from a formula, a file each."""
