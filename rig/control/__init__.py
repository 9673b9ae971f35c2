"""Decides what each output should be: interlocks first, then the loops and the operator."""
