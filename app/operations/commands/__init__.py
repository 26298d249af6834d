"""Commands: who may give them, how they are stored and audited, and the decisions that they leave."""
