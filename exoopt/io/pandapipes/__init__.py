"""Networks that pandapipes has saved as JSON, read without pandapipes."""
