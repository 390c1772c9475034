"""What an evaluation gives: outcomes, the replays that explain them, and their reports."""
