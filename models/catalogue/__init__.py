"""Models and lessons from their text: the built-in ones, a teacher's folder, and a user's own."""
