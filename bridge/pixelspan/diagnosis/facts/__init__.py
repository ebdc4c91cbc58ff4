"""What the rules and the search for causes both go by: who sends what, and where each prop listens."""
