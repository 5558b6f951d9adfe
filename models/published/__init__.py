"""Published figures beside ours, for `exoopt validate`."""
