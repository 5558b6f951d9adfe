"""Case files: what they may hold, and how one becomes a plant."""
