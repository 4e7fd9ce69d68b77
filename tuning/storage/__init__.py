"""The record of a study, and the rules for resuming it."""
