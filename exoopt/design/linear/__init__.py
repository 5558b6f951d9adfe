"""Dispatch by linear programs, and the sizing that proves its optimum with them."""
