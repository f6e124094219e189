"""Definite integrals by the rules that a student is taught, each giving its result, conditions and steps."""
