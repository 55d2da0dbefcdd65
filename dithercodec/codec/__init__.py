"""The pipeline itself. The planner makes a plan, which the encoder or the reducer runs; the decoder goes back."""
